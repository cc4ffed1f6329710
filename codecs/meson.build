hsc_include = include_directories('.')
cc.has_header('xxhash.h', required: true)
isal = dependency('libisal', required: get_option('parity'))
hsc_dependencies = [dependency('threads'), isal]

hsc_sources = files(
  'codecs.c',
  'ccsds123/codec.c',
  'ccsds123/lanes_plain.c',
  'ccsds123/predictor.c',
  'ccsds123/segment.c',
  'ccsds123/standard.c',
  'ccsds123/tuner.c',
  'core/assembler.c',
  'core/bytes.c',
  'core/checksum.c',
  'core/common.c',
  'core/cpu.c',
  'core/cpu_engine.c',
  'core/decoder.c',
  'core/encoder.c',
  'core/engine.c',
  'core/fragments.c',
  'core/layout.c',
  'core/loss_guard.c',
  'core/packet.c',
  'core/packet_reader.c',
  'core/planes.c',
  'core/rate_control.c',
  'core/scene.c',
  'core/scheduler.c',
  'core/settings.c',
  'core/tile.c',
  'core/vector_shuffles.c',
)

# Compiled once for each instruction set, so that its flags reach these objects and no others.
hsc_vector_sources = files(
  'ccsds123/golomb_vector.c',
  'ccsds123/lanes_vector.c',
  'ccsds123/predictor_vector.c',
  'core/checksum.c',
)

avx2_flags = ['-mavx2', '-mbmi2', '-mpopcnt']
instruction_sets = {
  'x86_64': {
    'avx2': avx2_flags,
    'avx512': avx2_flags + ['-mavx512f', '-mavx512bw', '-mavx512cd', '-mavx512dq', '-mavx512vl'],
  },
  'aarch64': {'neon': []},
}.get(host_machine.cpu_family(), {})

hsc_vector_libraries = []
foreach name, flags : instruction_sets
  hsc_vector_libraries += static_library('hsc_' + name, hsc_vector_sources,
    c_args: flags + ['-DHSC_ISA=' + name, '-fwrapv'],
    gnu_symbol_visibility: 'hidden',
  )
endforeach

hsc_static = static_library('hsc_internal', hsc_sources,
  c_args: ['-DHSC_ISA=scalar'] + (isal.found() ? ['-DHSC_HAVE_ISAL'] : []),
  link_whole: hsc_vector_libraries,
  dependencies: hsc_dependencies,
  gnu_symbol_visibility: 'hidden',
)
