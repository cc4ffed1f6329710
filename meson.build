project('gst-hsc', 'c',
  version: '0.1.0',
  license: 'LGPL-2.1-or-later',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'buildtype=release', 'debug=true', 'warning_level=2'],
)

if host_machine.endian() != 'little'
  error('gst-hsc runs on little-endian machines only')
endif

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-ffp-contract=off', # a format's arithmetic is the same on every machine
  cc.get_supported_arguments('-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla'),
  language: 'c',
)

subdir('codecs')
if get_option('plugin')
  subdir('gst')
endif
if get_option('tests')
  subdir('tests')
endif
