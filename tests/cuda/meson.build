# The back end's sources against the emulation, always with AddressSanitizer. Never installed.
add_languages('cpp', native: false)
cpp = meson.get_compiler('cpp')
sanitize = ['-fsanitize=address']
emulation_include = include_directories('emulation')
emulation_arguments = sanitize + ['-g1', '-Wno-unknown-pragmas', '-U_FORTIFY_SOURCE']

# The scheduler runs between any two intrinsics, and touches no kernel's memory.
emulated_threads = static_library('cuda_threads', 'emulation/threads.cpp',
  include_directories: emulation_include,
  cpp_args: '-U_FORTIFY_SOURCE',
)
emulation = static_library('cuda_emulation', 'emulation/runtime.cpp',
  link_whole: emulated_threads,
  include_directories: emulation_include,
  cpp_args: emulation_arguments,
  override_options: ['optimization=2'],
)
emulated_back_end = static_library('hsc_emulated_cuda', 'emulated_back_end.cpp',
  include_directories: [emulation_include, cuda_include, hsc_include],
  cpp_args: emulation_arguments,
  override_options: ['optimization=1'],
)

test('emulation',
  executable('test_emulation', 'test_emulation.cpp',
    include_directories: emulation_include,
    link_with: emulation,
    cpp_args: emulation_arguments,
    link_args: sanitize,
  ),
  suite: 'cuda',
)

test_back_end = executable('test_back_end', 'test_back_end.c',
  c_args: '-DHSC_EMULATED',
  include_directories: emulation_include,
  link_with: [emulated_back_end, emulation],
  link_args: sanitize,
  dependencies: test_support,
)
foreach codec : ['ccsds123', 'dpcm', 'spectral', 'bpcpaco', 'rls', 'csnn']
  test(codec, test_back_end, args: codec, suite: 'cuda', timeout: 600, priority: 1)
endforeach

# It has all of libhsc's functions, so preloading it puts it under the real plugin.
emulated_libhsc = shared_library('hsc_emulated',
  link_whole: [hsc_static, emulated_back_end, emulation],
  link_args: sanitize,
  dependencies: hsc_dependencies,
)
sanitizer_runtime = run_command(cpp.cmd_array(), '-print-file-name=libasan.so', check: true)
preload = sanitizer_runtime.stdout().strip() + ' ' + emulated_libhsc.full_path()
test('elements', python,
  args: pytest + files('../pipelines/test_cuda.py'),
  env: plugin_environment + {'HSC_EMULATED_PRELOAD': preload},
  depends: [plugin, emulated_libhsc],
  suite: 'cuda',
  timeout: 900,
)

if has_cuda
  test('compiler', python,
    args: ['-B', files('inspect_kernels.py'), nvcc.full_path(), ptx_folder],
    depends: cuda_back_end,
    suite: 'cuda',
    timeout: 600,
  )
else
  test('compiler', find_program('sh'), args: ['-c', 'echo "skipped: there is no nvcc"; exit 77'],
    suite: 'cuda',
  )
endif

executable('check_on_gpu', 'test_back_end.c',
  link_with: cuda_back_end,
  link_language: 'c',
  dependencies: [test_support, cuda_runtime],
)
