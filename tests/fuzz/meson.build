# Without libFuzzer they are only compiled, so that they stay in step with the code.
file_sources = files(
  '../../gst/base/caps.c',
  '../../gst/base/samples.c',
  '../../gst/files/data_file.c',
  '../../gst/files/envi.c',
  '../../gst/files/envi_header.c',
  '../../gst/files/errors.c',
  '../../gst/files/esri.c',
  '../../gst/files/fits.c',
  '../../gst/files/fits_cards.c',
  '../../gst/files/fits_crop.c',
  '../../gst/files/fits_reader.c',
  '../../gst/files/fits_spectrum.c',
  '../../gst/files/map_info.c',
  '../../gst/files/new_header.c',
  '../../gst/files/numbers.c',
)
file_dependencies = [
  dependency('gstreamer-1.0'),
  dependency('gmodule-no-export-2.0'),
  dependency('cfitsio').partial_dependency(compile_args: true),
]
executable('make_seeds', 'make_seeds.c', link_with: cuda_absent, dependencies: test_support)

foreach name : ['stream', 'bare', 'envi', 'fits']
  reads_files = name in ['envi', 'fits']
  harness = static_library('harness_' + name, 'fuzz_' + name + '.c',
    include_directories: '../../gst',
    dependencies: [hsc_internal_dep, reads_files ? file_dependencies : []],
  )
  if get_option('fuzzers')
    executable('fuzz_' + name, reads_files ? file_sources : [],
      include_directories: '../../gst',
      link_whole: harness,
      link_with: cuda_absent,
      link_args: '-fsanitize=fuzzer',
      dependencies: [hsc_internal_dep, reads_files ? file_dependencies : []],
    )
    test(name, find_program('run'),
      args: [meson.project_build_root(), name, '-seed=1', '-runs=2000'],
      suite: 'fuzz',
      timeout: 300,
    )
  endif
endforeach
