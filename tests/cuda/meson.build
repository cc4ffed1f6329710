# The back end on stand-ins for a GPU. Never installed.
add_languages('cpp', native: false)
cpp = meson.get_compiler('cpp')
variants = ['ccsds123', 'dpcm', 'spectral', 'bpcpaco', 'rls', 'csnn']
machine_include = include_directories('machine')

# ---- The sources, as the host's compiler builds them, under AddressSanitizer ----

sanitize = ['-fsanitize=address']
emulation_include = [include_directories('emulation'), machine_include, cuda_include, hsc_include]
emulation_arguments = sanitize + ['-g1', '-Wno-unknown-pragmas', '-U_FORTIFY_SOURCE']

# The scheduler runs between any two intrinsics, and touches no kernel's memory.
emulated_threads = static_library('cuda_threads', 'emulation/threads.cpp',
  include_directories: emulation_include,
  cpp_args: '-U_FORTIFY_SOURCE',
)
emulation = static_library('cuda_emulation', 'machine/runtime.cpp',
  link_whole: emulated_threads,
  include_directories: emulation_include,
  cpp_args: emulation_arguments,
  override_options: ['optimization=2'],
)
emulated_back_end = static_library('hsc_emulated_cuda', 'emulated_back_end.cpp',
  include_directories: emulation_include,
  cpp_args: emulation_arguments,
  override_options: ['optimization=1'],
)

test('emulated_mistakes',
  executable('emulated_mistakes', 'emulated_mistakes.cpp',
    include_directories: emulation_include,
    link_with: emulation,
    cpp_args: emulation_arguments,
    link_args: sanitize,
  ),
  suite: 'cuda',
)

comparison = declare_dependency(
  link_whole: static_library('comparison', 'test_back_end.c',
    c_args: '-DHSC_EMULATED',
    include_directories: machine_include,
    dependencies: test_support,
  ),
  dependencies: test_support,
)
emulated = executable('emulated_back_end',
  link_with: [emulated_back_end, emulation],
  link_args: sanitize,
  link_language: 'cpp',
  dependencies: comparison,
)
foreach name : variants
  test('emulated_' + name, emulated,
    args: name,
    env: has_cuda ? {'HSC_TEST_STRIDE': '3'} : {}, # the interpreter takes all cases
    suite: 'cuda',
    timeout: 600,
  )
endforeach

executable('check_on_gpu', 'test_back_end.c',
  link_with: cuda_back_end,
  link_language: 'c',
  dependencies: [test_support, cuda_runtime],
)

if not has_cuda
  test('nvcc', find_program('sh'), args: ['-c', 'echo "skipped: there is no nvcc"; exit 77'],
    suite: 'cuda',
  )
  subdir_done()
endif

# ---- What nvcc made ----

interpreter = static_library('ptx_interpreter',
  'machine/runtime.cpp', 'ptx/arithmetic.cpp', 'ptx/collectives.cpp', 'ptx/conversions.cpp',
  'ptx/grid.cpp', 'ptx/kernel.cpp', 'ptx/launches.cpp', 'ptx/memory.cpp', 'ptx/text.cpp',
  include_directories: machine_include,
  cpp_args: [
    '-DPTX_FOLDER="@0@"'.format(ptx_folder),
    '-isystem', toolkit / 'include',
    '-isystem', toolkit / 'targets' / host_machine.cpu_family() + '-linux' / 'include',
    '-ffp-contract=off', '-fno-math-errno', '-fno-trapping-math',
    cpp.get_supported_arguments('-march=native'), # a warp's lanes are vectors
  ],
)

test('interpreted_mistakes',
  executable('interpreted_mistakes',
    compile_cuda.process('mistakes.cu'),
    link_with: interpreter,
  ),
  suite: 'cuda',
)

interpreted = executable('interpreted_back_end',
  link_with: [cuda_back_end, interpreter],
  link_language: 'cpp',
  dependencies: comparison,
)
foreach name : variants
  test(name, interpreted, args: name, suite: 'cuda', timeout: 600, priority: 1)
endforeach

test('golden',
  executable('interpreted_golden', '../library/test_golden.c',
    link_with: [cuda_back_end, interpreter],
    link_language: 'cpp',
    dependencies: test_support,
  ),
  args: [golden_folder, '--cuda'],
  suite: 'cuda',
  timeout: 600,
)

# It has all of libhsc's functions, so preloading it puts it under the real plugin.
interpreted_libhsc = shared_library('hsc_interpreted',
  link_whole: [hsc_static, cuda_back_end, interpreter],
  dependencies: hsc_dependencies,
)
test('elements', python,
  args: pytest + files('../pipelines/test_cuda.py'),
  env: plugin_environment + {'HSC_EMULATED_PRELOAD': interpreted_libhsc.full_path()},
  depends: [plugin, interpreted_libhsc],
  suite: 'cuda',
  timeout: 900,
)

test('counts', python,
  args: ['-B', files('count_launches.py'), '--check'],
  env: plugin_environment + {'HSC_NVCC_RELEASE': release},
  depends: [plugin, interpreted_libhsc],
  suite: 'cuda',
  timeout: 900,
)

test('interpreter', python,
  args: pytest + files('test_interpreter.py'),
  env: plugin_environment + {
    'HSC_TOOLS': ':'.join(nvcc.full_path(), emulation.full_path(), interpreter.full_path()),
  },
  depends: [emulation, interpreter],
  suite: 'cuda',
  timeout: 600,
)

test('compiler', python,
  args: ['-B', files('inspect_kernels.py'), nvcc.full_path(), ptx_folder],
  depends: cuda_back_end,
  suite: 'cuda',
  timeout: 600,
)
