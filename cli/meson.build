command_library = static_library('hsc_command',
  'arguments.c',
  'attributes.c',
  'check.c',
  'codec_choice.c',
  'compress.c',
  'decompress.c',
  'info.c',
  'jobs.c',
  'line_table.c',
  'pipeline.c',
  'report.c',
  'source.c',
  'staging.c',
  'streams.c',
  'tree.c',
  'verify.c',
  'view.c',
  c_args: '-DGSTREAMER_PLUGIN_FOLDER="@0@"'.format(gst_dep.get_variable('pluginsdir')),
  dependencies: [elements_dep, dependency('libpng')],
)
command_dep = declare_dependency(link_with: command_library, include_directories: '.', dependencies: elements_dep)

command = executable('hsc', 'main.c',
  dependencies: command_dep,
  install: true,
  install_rpath: installed_library_path,
)

install_man('hsc.1')
install_data('hsc.bash', rename: 'hsc', install_dir: get_option('datadir') / 'bash-completion/completions')
