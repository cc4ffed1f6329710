hsc_include = include_directories('.')
cc.has_header('xxhash.h', required: true)
isal = dependency('libisal', required: get_option('parity'))
hsc_dependencies = [dependency('threads'), cc.find_library('m'), isal]

hsc_sources = files(
  'codecs.c',
  'bpcpaco/codec.c',
  'bpcpaco/odds.c',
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
  'ccsds123/codec.c',
  'ccsds123/hybrid_codes.c',
  'ccsds123/lanes_plain.c',
  'ccsds123/parameters.c',
  'ccsds123/predictor.c',
  'ccsds123/segment.c',
  'ccsds123/tuner.c',
  'core/assembler.c',
  'core/bytes.c',
  'core/common.c',
  'core/cpu.c',
  'core/cpu_engine.c',
  'core/decoder.c',
  'core/delivery.c',
  'core/encoder.c',
  'core/engine.c',
  'core/fragments.c',
  'core/goals.c',
  'core/layout.c',
  'core/loss_guard.c',
  'core/mapper.c',
  'core/packet.c',
  'core/packet_reader.c',
  'core/planes.c',
  'core/preview.c',
  'core/rate_control.c',
  'core/restart.c',
  'core/scene.c',
  'core/scheduler.c',
  'core/settings.c',
  'core/tile.c',
  'core/tile_rows.c',
  'core/value_map.c',
  'core/vector_shuffles.c',
  'csnn/codec.c',
  'dpcm/codec.c',
  'lanes/codec.c',
  'rls/codec.c',
)

# Compiled once for each instruction set, so that its flags reach these objects and no others.
hsc_vector_sources = files(
  'ccsds123/bare/line_vector.c',
  'ccsds123/general_vector.c',
  'ccsds123/golomb_vector.c',
  'ccsds123/groups_vector.c',
  'ccsds123/lanes_vector.c',
  'ccsds123/predictor_vector.c',
)
# Compiled as plain C too.
hsc_common_sources = files(
  'bpcpaco/runner.c',
  'ccsds123/bare/body_reader.c',
  'ccsds123/bare/body_writer.c',
  'core/checksum.c',
  'csnn/runners.c',
  'dpcm/runners.c',
  'rls/runners.c',
)

avx2_flags = ['-mavx2', '-mbmi', '-mbmi2', '-mfma', '-mlzcnt', '-mpopcnt']
instruction_sets = {
  'x86_64': {
    'avx2': avx2_flags,
    'avx512': avx2_flags + ['-mavx512f', '-mavx512bw', '-mavx512cd', '-mavx512dq', '-mavx512vl'],
  },
  'aarch64': {'neon': []},
}.get(host_machine.cpu_family(), {})

hsc_vector_libraries = []
foreach name, flags : instruction_sets
  hsc_vector_libraries += static_library('hsc_' + name, hsc_vector_sources, hsc_common_sources,
    c_args: flags + ['-DHSC_ISA=' + name, '-DHSC_HAS_VECTORS', '-fwrapv'],
    gnu_symbol_visibility: 'hidden',
  )
endforeach

hsc_static = static_library('hsc_internal', hsc_sources, hsc_common_sources,
  c_args: ['-DHSC_ISA=scalar'] + (isal.found() ? ['-DHSC_HAVE_ISAL'] : []),
  link_whole: hsc_vector_libraries,
  dependencies: hsc_dependencies,
  gnu_symbol_visibility: 'hidden',
)
