hsc_include = include_directories('.')
isal = dependency('libisal', required: get_option('parity'))

# pip installs no headers. But a system's package manager needs these two libraries itself, so a
# wheel can be built against what is there. Where it can, a wheel has zstd inside.
is_wheel = get_option('wheel')
xxhash = []
if not cc.has_header('xxhash.h', required: not is_wheel)
  xxhash = declare_dependency(link_args: '-l:libxxhash.so.0')
  add_project_arguments('-DHSC_LACKS_XXHASH_HEADER', language: 'c')
endif
zstd = dependency('libzstd', required: is_wheel ? false : get_option('zstd'), static: is_wheel)
if is_wheel and not zstd.found()
  zstd = declare_dependency(link_args: '-l:libzstd.so.1')
  add_project_arguments('-DHSC_LACKS_ZSTD_HEADER', language: 'c')
endif
if is_wheel and not cc.links('int main(void) { return 0; }', dependencies: [xxhash, zstd])
  error('libxxhash or libzstd is missing: install libxxhash-dev and libzstd-dev, or their equals')
endif
hsc_dependencies = [dependency('threads'), cc.find_library('m'), isal, xxhash, zstd]
hsc_dependencies += cc.find_library('dl', required: false)

hsc_sources = files(
  'base/bytes.c',
  'base/common.c',
  'base/cpu.c',
  'base/layout.c',
  'base/scene.c',
  'base/scheduler.c',
  'base/team.c',
  'base/version.c',
  'bpcpaco/codec.c',
  'bpcpaco/probabilities.c',
  'ccsds123/bare/bare.c',
  'ccsds123/bare/body.c',
  'ccsds123/bare/configure.c',
  'ccsds123/bare/decoder.c',
  'ccsds123/bare/encoder.c',
  'ccsds123/bare/header.c',
  'ccsds123/bare/header_bits.c',
  'ccsds123/bare/line_plain.c',
  'ccsds123/bare/model.c',
  'ccsds123/bare/prediction.c',
  'ccsds123/bare/reader.c',
  'ccsds123/bare/rules.c',
  'ccsds123/bare/samples.c',
  'ccsds123/bare/supplement.c',
  'ccsds123/bare/writer.c',
  'ccsds123/framed/codec.c',
  'ccsds123/framed/coder_plain.c',
  'ccsds123/framed/segment.c',
  'ccsds123/framed/tuner.c',
  'ccsds123/hybrid_codes.c',
  'ccsds123/parameters.c',
  'ccsds123/predictor.c',
  'csnn/codec.c',
  'decoder/assembler.c',
  'decoder/catalogue.c',
  'decoder/decoder.c',
  'decoder/decompress.c',
  'decoder/held_notes.c',
  'decoder/inspect.c',
  'decoder/line_reader.c',
  'decoder/missing.c',
  'decoder/preview.c',
  'decoder/recording.c',
  'decoder/restart.c',
  'decoder/run_up.c',
  'decoder/sequence.c',
  'decoder/tile_row_reader.c',
  'dpcm/codec.c',
  'dpcm/spectral/codec.c',
  'dpcm/spectral/learner.c',
  'dpcm/spectral/plain.c',
  'dpcm/spectral/rounding.c',
  'dpcm/spectral/runs.c',
  'dpcm/spectral/weights.c',
  'encoder/arrays.c',
  'encoder/back_ends.c',
  'encoder/bare_writer.c',
  'encoder/codecs.c',
  'encoder/coding.c',
  'encoder/compress.c',
  'encoder/encoder.c',
  'encoder/gpu_rule.c',
  'encoder/line_writer.c',
  'encoder/loss.c',
  'encoder/mapper_v1.c',
  'encoder/model_choice.c',
  'encoder/options.c',
  'encoder/packets.c',
  'encoder/rate_control.c',
  'encoder/self_test.c',
  'encoder/settings.c',
  'encoder/targets.c',
  'encoder/tile_row_writer.c',
  'engine/cpu_engine.c',
  'engine/engine.c',
  'engine/row_pool.c',
  'engine/tile.c',
  'format/fragments.c',
  'format/index.c',
  'format/loss_guard.c',
  'format/notes.c',
  'format/packet.c',
  'format/packet_reader.c',
  'format/scene.c',
  'format/source_bytes.c',
  'format/tile_rows.c',
  'format/tiling.c',
  'format/value_map.c',
  'interface/delivery.c',
  'interface/word_planes.c',
  'lanes/codec.c',
  'mapper/choice.c',
  'mapper/exceptions.c',
  'mapper/groups.c',
  'mapper/indexer.c',
  'mapper/indexer_block.c',
  'mapper/lattice.c',
  'mapper/mapper.c',
  'mapper/mosaic.c',
  'mapper/noise.c',
  'mapper/probes.c',
  'mapper/tables.c',
  'maps/arrangement.c',
  'maps/lists.c',
  'maps/plan.c',
  'maps/restorer.c',
  'maps/values.c',
  'reader/from_index.c',
  'reader/notes.c',
  'reader/places.c',
  'reader/reader.c',
  'reader/storage.c',
  'reader/walk.c',
  'reader/window.c',
  'rls/codec.c',
  'simd/shuffles.c',
)

# Compiled once for each instruction set, so that its flags reach these objects and no others.
hsc_vector_sources = files(
  'ccsds123/bare/line_vector.c',
  'ccsds123/framed/coder_vector.c',
  'ccsds123/framed/golomb_vector.c',
  'ccsds123/general_vector.c',
  'ccsds123/groups_vector.c',
  'ccsds123/predictor_vector.c',
  'dpcm/spectral/vector.c',
)
# Compiled as plain C too.
hsc_common_sources = files(
  'base/view_copy.c',
  'bpcpaco/functions.c',
  'ccsds123/bare/body_reader.c',
  'ccsds123/bare/body_writer.c',
  'csnn/functions.c',
  'dpcm/functions.c',
  'dpcm/spectral/fit.c',
  'format/checksum.c',
  'maps/rows.c',
  'rls/functions.c',
)

avx2_flags = ['-mavx2', '-mbmi', '-mbmi2', '-mfma', '-mlzcnt', '-mpopcnt']
avx512_flags = avx2_flags + ['-mavx512f', '-mavx512bw', '-mavx512cd', '-mavx512dq', '-mavx512vl']
instruction_sets = {
  'x86_64': {'avx2': avx2_flags} + (get_option('quick') ? {} : {'avx512': avx512_flags}),
  'aarch64': {'neon': []},
}.get(host_machine.cpu_family(), {})

hsc_vector_libraries = []
foreach name, flags : instruction_sets
  hsc_vector_libraries += static_library('hsc_' + name, hsc_vector_sources, hsc_common_sources,
    c_args: flags + ['-DHSC_ISA=' + name, '-DHSC_HAS_VECTORS', '-fwrapv']
      + (get_option('quick') ? ['-O3'] : []),
    gnu_symbol_visibility: 'hidden',
  )
endforeach

hsc_static = static_library('hsc_internal', hsc_sources, hsc_common_sources,
  c_args: ['-DHSC_ISA=scalar', '-DHSC_PROJECT_VERSION="@0@"'.format(meson.project_version())]
    + (isal.found() ? ['-DHSC_HAVE_ISAL'] : []) + (zstd.found() ? ['-DHSC_HAVE_ZSTD'] : []),
  link_whole: hsc_vector_libraries,
  dependencies: hsc_dependencies,
  gnu_symbol_visibility: 'hidden',
)
