reference_data = get_option('reference_data')
golden_folder = meson.current_source_dir() / 'golden'

test_support = declare_dependency(
  link_with: static_library('test_support', 'library/bare_cases.c', 'library/check.c', 'library/cubes.c',
    dependencies: hsc_internal_dep,
  ),
  include_directories: 'library',
  dependencies: [hsc_internal_dep, cc.find_library('m')],
)

library_tests = {
  'bpcpaco': [],
  'ccsds123_bare': [],
  'ccsds123_kernels': [],
  'csnn': [],
  'dpcm': [],
  'rls': [],
  'spectral': [],
  'maps': [],
  'round_trip': [],
  'damage': [],
  'whole_cubes': [],
  'reader': [],
  'notes': [golden_folder],
  'golden': [golden_folder],
}
if isal.found()
  library_tests += {'fragments': []}
endif
foreach name, arguments : library_tests
  program = executable('test_' + name, 'library/test_' + name + '.c',
    link_with: cuda_absent,
    dependencies: test_support,
  )
  test(name, program, args: arguments, suite: 'library', timeout: 300)
endforeach

executable('train_bpcpaco', 'tools/train_bpcpaco.c',
  link_with: cuda_absent,
  dependencies: test_support,
  build_by_default: false,
)

if get_option('plugin') or get_option('fuzzers')
  subdir('fuzz')
endif

if not get_option('plugin')
  subdir_done()
endif

plugin_environment = {
  'GST_PLUGIN_PATH': plugin_folder,
  'GST_REGISTRY': meson.project_build_root() / 'registry.bin',
  'HSC_REFERENCE_DATA': reference_data,
  'HSC_BUILD': meson.project_build_root(),
}

test('coders',
  executable('test_coders', 'elements/test_coders.c',
    dependencies: [hsc_dep, dependency('gstreamer-check-1.0')],
  ),
  env: plugin_environment,
  depends: plugin,
  suite: 'elements',
)

test('example', executable('round_trip', '../docs/examples/round_trip.c', dependencies: hsc_dep),
  suite: 'elements',
)

# As a user of the first release built it, with that release's header.
test('released_program',
  executable('released_round_trip', 'golden/release-1/round_trip.c',
    include_directories: 'golden/release-1',
    link_with: libhsc,
  ),
  suite: 'elements',
)

window_example = executable('window_example', '../docs/examples/window.c', dependencies: hsc_dep)
monitor_example = executable('monitor', '../docs/examples/monitor.c', dependencies: gst_dep)

# The distribution's Python, which has the bindings of GDAL and GStreamer.
python = find_program('/usr/bin/python3', 'python3')
pytest = ['-B', '-m', 'pytest', '-q', '-rs']
pipeline_tests = [
  'aravis', 'archives', 'bare', 'bare_vectors', 'bpcpaco', 'build', 'camera', 'command',
  'command_folders', 'command_shell', 'convert', 'disguises', 'docs', 'envi', 'fits',
  'leaks', 'library', 'limits', 'meaning', 'names', 'network', 'notes', 'rate', 'real_data', 'receivers',
  'released', 'rotation', 'safety', 'second_decoder', 'seeking', 'series', 'usage', 'view',
]
foreach name : pipeline_tests
  test(name, python,
    args: pytest + files('pipelines/test_' + name + '.py'),
    env: plugin_environment,
    depends: [plugin, command, monitor_example, window_example],
    suite: 'pipelines',
    timeout: 600,
  )
endforeach

# `./run test` makes this environment, and installs the package in it.
foreach name : ['arrays', 'cubes', 'hdf5', 'manual', 'xarray', 'zarr']
  test(name, find_program('env'),
    args: [meson.project_build_root() / 'python/bin/python', pytest, files('python/test_' + name + '.py')],
    env: plugin_environment,
    depends: [command, hdf5_filter],
    suite: 'python',
    timeout: 600,
  )
endforeach

subdir('cuda')

executable('jpeg_ls_peer', 'bench/jpeg_ls_peer.c',
  dependencies: [dependency('charls'), dependency('glib-2.0')],
)
foreach name : ['in_memory', 'window']
  executable(name, 'bench' / name + '.c', dependencies: [hsc_dep, dependency('glib-2.0')])
endforeach
