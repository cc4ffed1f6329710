cuda_include = include_directories('.')
cuda_absent = static_library('hsc_no_cuda', 'absent.c',
  include_directories: hsc_include,
  gnu_symbol_visibility: 'hidden',
)
cuda_back_end = cuda_absent
cuda_runtime = []

oldest_toolkit = '12.0'
# Floating point must be IEEE's, with no contraction, as it is on the CPU.
cuda_arguments = ['--fmad=false', '--ftz=false', '--prec-div=true', '--prec-sqrt=true']
cuda_arguments += ['-std=c++17', '--threads=0', '-Xptxas=--warn-on-spills', '-Xcompiler=-fvisibility=hidden']
cuda_arguments += ['--gpu-architecture=compute_75']

obstacle = ''
nvcc = find_program('nvcc', required: false)
if get_option('cuda').disabled() or meson.is_cross_build()
  obstacle = meson.is_cross_build() ? 'this is a cross build' : 'the option cuda is disabled'
elif not cc.has_header('xxhash.h')
  obstacle = 'xxhash.h is missing'
elif not nvcc.found()
  obstacle = 'nvcc is not on the path'
else
  version_words = run_command(nvcc, '--version', check: false).stdout().split('release ')
  release = version_words[-1].split(',')[0]
  if version_words.length() > 1 and release.version_compare('<' + oldest_toolkit)
    obstacle = 'nvcc is release @0@, and the kernels need @1@ or later'.format(release, oldest_toolkit)
  else
    probe = run_command(nvcc, cuda_arguments, '-I' + meson.project_source_root() / 'codecs',
      files('probe.cu'), '-o', meson.project_build_root() / 'cuda_probe',
      check: false,
    )
    if probe.returncode() != 0
      complaints = (probe.stderr() + probe.stdout()).strip().split('\n')
      complaint = complaints[0]
      foreach line : complaints
        if 'error' in line and 'error' not in complaint
          complaint = line
        endif
      endforeach
      obstacle = 'nvcc cannot build the kernels: ' + complaint
    endif
  endif
endif

has_cuda = obstacle == ''
if not has_cuda and get_option('cuda').enabled()
  error('The CUDA back end cannot be built: ' + obstacle)
endif
summary('CUDA back end', has_cuda ? 'yes' : 'no: CPU only, as ' + obstacle)
if not has_cuda
  subdir_done()
endif

ptx_folder = meson.current_build_dir() # where nvcc leaves what it made on the way, for the tests
cuda_arguments += ['--keep', '--keep-dir=' + ptx_folder]
if get_option('werror')
  cuda_arguments += '-Xptxas=--warning-as-error'
  cuda_arguments += '-Werror=cross-execution-space-call,deprecated-declarations,reorder'
endif
known_architectures = run_command(nvcc, '--list-gpu-code', check: true).stdout().split()
# All machine code is made from one PTX, which is quick, and is the PTX that the tests inspect. It is
# kept too, for the driver to compile on any other GPU.
cuda_arguments += '--gpu-code=compute_75'
foreach architecture : get_option('gpus')
  if 'sm_' + architecture in known_architectures
    cuda_arguments += '--gpu-code=sm_' + architecture
  else
    warning('This nvcc cannot build for sm_' + architecture)
  endif
endforeach

# Meson's own CUDA rule ignores headers, at least in its release 1.0, and so leaves stale objects.
compile_cuda = generator(nvcc,
  arguments: cuda_arguments + ['-O3', '-Xcompiler=-fPIC,-Wall,-Wextra'] + [
    '-I' + meson.project_source_root() / 'codecs', '-I' + meson.current_source_dir(), '-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@',
    '-o', '@OUTPUT@',
  ],
  depfile: '@PLAINNAME@.d',
  output: '@PLAINNAME@.o',
)
cuda_back_end = static_library('hsc_cuda',
  compile_cuda.process(
    'batches.cu', 'bpcpaco.cu', 'capacity.cu', 'ccsds123.cu', 'ccsds123_bare.cu',
    'ccsds123_forecast.cu', 'ccsds123_predict.cu', 'ccsds123_segments.cu', 'chain.cu', 'chunks.cu',
    'column_split.cu', 'devices.cu', 'engine.cu', 'gpu.cu', 'lane_codecs.cu', 'lanes.cu',
    'layout.cu', 'loss_guard.cu', 'paper.cu', 'planner.cu', 'slot.cu', 'spectral_rows.cu',
    'spectral_runs.cu', 'stream.cu',
  ),
  link_language: 'c',
)

# The static runtime opens the driver on first use, so one build runs with or without a GPU.
toolkit = import('fs').parent(import('fs').parent(nvcc.full_path()))
cuda_runtime = [
  cc.find_library('cudart_static', dirs: [toolkit / 'lib64', toolkit / 'lib'], static: true),
  cc.find_library('stdc++'),
  cc.find_library('dl'),
  cc.find_library('rt'),
]
