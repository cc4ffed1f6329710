# Without libFuzzer they are only compiled, so that they stay in step with the code.
executable('make_seeds', 'make_seeds.c', link_with: cuda_absent, dependencies: test_support)

harness_dependencies = [hsc_internal_dep, command_dep]
foreach name : ['stream', 'bare', 'envi', 'fits', 'input', 'archive']
  harness = static_library('harness_' + name, 'fuzz_' + name + '.c', dependencies: harness_dependencies)
  if get_option('fuzzers')
    executable('fuzz_' + name,
      link_whole: [harness, hsc_static],
      link_with: cuda_absent,
      link_args: '-fsanitize=fuzzer',
      dependencies: [hsc_dependencies, command_dep],
    )
    test(name, find_program('run'),
      args: [meson.project_build_root(), name, '-seed=1', name == 'archive' ? '-runs=300' : '-runs=2000'],
      suite: 'fuzz',
      timeout: 300,
    )
  endif
endforeach
