python = import('python').find_installation(pure: false)
python.install_sources(
  'hsc/__init__.py',
  'hsc/_arrays.py',
  'hsc/_chunks.py',
  'hsc/_cube.py',
  'hsc/_indexing.py',
  'hsc/_library.py',
  'hsc/_map_grid.py',
  'hsc/_notes.py',
  'hsc/_samples.py',
  'hsc/_writer.py',
  'hsc/hdf5.py',
  'hsc/numcodecs.py',
  'hsc/py.typed',
  'hsc/xarray.py',
  'hsc/zarr.py',
  subdir: 'hsc',
)

# One file is both the package's libhsc and the HDF5 filter. It binds to its own functions, so that
# it can share a process with an installed libhsc of another release.
shared_module('h5hsc', '../hdf5/filter.c', '../hdf5/host.c',
  include_directories: hsc_include,
  link_whole: [hsc_static, cuda_back_end],
  dependencies: [hsc_dependencies, cuda_runtime],
  link_args: ['-s', '-Wl,-Bsymbolic', '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map'],
  link_depends: 'exports.map',
  link_language: 'c',
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: python.get_install_dir() / 'hsc/lib',
)
