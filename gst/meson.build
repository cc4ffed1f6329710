gst_version = '>= 1.22'
gst_dep = dependency('gstreamer-1.0', version: gst_version)
plugin_dependencies = [
  hsc_dep,
  gst_dep,
  dependency('gstreamer-base-1.0', version: gst_version),
  dependency('gstreamer-video-1.0', version: gst_version),
  dependency('gmodule-no-export-2.0'),
  dependency('json-glib-1.0'),
  dependency('zlib'),
  dependency('cfitsio').partial_dependency(compile_args: true), # loaded on first use
  cc.find_library('m'),
]

plugin_sources = files(
  'base/caps.c',
  'base/element_class.c',
  'base/events.c',
  'base/fields.c',
  'base/metas.c',
  'base/neighbours.c',
  'base/samples.c',
  'base/selection.c',
  'coders/bare_properties.c',
  'coders/decoder.c',
  'coders/encoder.c',
  'coders/key_requests.c',
  'coders/notes.c',
  'coders/properties.c',
  'cube/differences.c',
  'cube/filter.c',
  'cube/frame_grid.c',
  'cube/frames.c',
  'cube/input.c',
  'cube/output.c',
  'cube/packing.c',
  'cube/picture.c',
  'cube/pinned.c',
  'cube/sensor.c',
  'cube/source.c',
  'cube/synthetic.c',
  'elements/compare.c',
  'elements/convert.c',
  'elements/elements.c',
  'elements/file_sink.c',
  'elements/file_src.c',
  'elements/from_video.c',
  'elements/parse.c',
  'elements/test_src.c',
  'elements/to_video.c',
  'elements/view.c',
  'files/data_file.c',
  'files/envi.c',
  'files/envi_header.c',
  'files/errors.c',
  'files/esri.c',
  'files/fits.c',
  'files/fits_cards.c',
  'files/fits_crop.c',
  'files/fits_reader.c',
  'files/fits_spectrum.c',
  'files/folder.c',
  'files/gzip.c',
  'files/header_edit.c',
  'files/map_info.c',
  'files/names.c',
  'files/new_header.c',
  'files/numbers.c',
  'files/origin.c',
  'files/pairs.c',
  'files/reorder.c',
  'files/scene_file.c',
  'files/scene_writer.c',
  'files/series.c',
  'files/target.c',
  'stream/reader.c',
  'stream/seeker.c',
  'stream/timeline.c',
)

# GStreamer looks in its own folder, and not in /usr/local.
install_folder = get_option('libdir') / 'gstreamer-1.0'
if get_option('prefix') == '/usr/local'
  install_folder = gst_dep.get_variable('pluginsdir')
endif

# The command has the elements in it, so that it needs no plugin path.
elements_dep = declare_dependency(
  link_with: static_library('hsc_elements', plugin_sources,
    dependencies: plugin_dependencies,
    gnu_symbol_visibility: 'hidden',
  ),
  include_directories: '.',
  compile_args: [
    '-DPACKAGE="@0@"'.format(meson.project_name()),
    '-DVERSION="@0@"'.format(meson.project_version()),
  ],
  dependencies: plugin_dependencies,
)

plugin = shared_library('gsthsc', 'plugin.c',
  dependencies: elements_dep,
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: install_folder,
  install_rpath: installed_library_path,
)
plugin_folder = meson.current_build_dir()
meson.add_devenv({'GST_PLUGIN_PATH': plugin_folder}, method: 'prepend')
