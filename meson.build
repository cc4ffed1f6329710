project('gst-hsc', 'c',
  version: '2.0.0',
  license: 'LGPL-2.1-or-later',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2', 'cpp_std=c++17'],
)

if host_machine.endian() != 'little'
  error('gst-hsc runs on little-endian machines only')
endif

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-ffp-contract=off', # a format's arithmetic is the same on every machine
  '-fno-math-errno',
  get_option('debug') ? [] : '-g1', # enough for a backtrace or a profile, and quick to compile
  cc.get_supported_arguments('-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla'),
  language: 'c',
)

if get_option('quick')
  add_project_arguments('-O1', '-g0', '-DHSC_LACKS_AVX512', language: 'c')
endif

if get_option('fuzzers') # tracing comparisons would make the codecs several times slower
  add_project_arguments('-fsanitize=fuzzer-no-link', '-fno-sanitize-coverage=trace-cmp',
    '-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION', language: 'c')
  add_project_link_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

subdir('codecs')
subdir('cuda')

if is_wheel
  subdir('bindings/python')
  subdir_done()
endif

libhsc = shared_library('hsc',
  link_whole: [hsc_static, cuda_back_end],
  dependencies: [hsc_dependencies, cuda_runtime],
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'codecs/exports.map',
  link_depends: 'codecs/exports.map',
  link_language: 'c',
  version: '1.2.0', # programs that were linked with release 1 ask for libhsc.so.1
  install: true,
)
install_headers('codecs/hsc.h')
import('pkgconfig').generate(libhsc, description: 'Line-by-line compression of spectral cubes')

hsc_dep = declare_dependency(link_with: libhsc, include_directories: hsc_include)
# For tests, which add a CUDA back end of their choice.
hsc_internal_dep = declare_dependency(
  link_with: hsc_static,
  include_directories: hsc_include,
  dependencies: hsc_dependencies,
)

installed_library_path = get_option('prefix') == '/usr' ? '' : get_option('prefix') / get_option('libdir')
subdir('bindings/hdf5')
if get_option('plugin') or get_option('fuzzers')
  subdir('gst')
  subdir('cli')
endif
if get_option('tests')
  subdir('tests')
endif
