# Where Debian's libhdf5 looks.
hdf5_filter = shared_module('h5hsc', 'filter.c', 'host.c',
  dependencies: [hsc_dep, cc.find_library('dl', required: false)],
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: get_option('libdir') / 'hdf5/serial/plugins',
  install_rpath: installed_library_path,
)
