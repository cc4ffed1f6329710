cuda_include = include_directories('.')
cuda_absent = static_library('hsc_no_cuda', 'absent.c',
  include_directories: hsc_include,
  gnu_symbol_visibility: 'hidden',
)
cuda_back_end = cuda_absent
cuda_runtime = []

has_cuda = not meson.is_cross_build() and add_languages('cuda', required: get_option('cuda'), native: false)
summary('CUDA back end', has_cuda ? 'yes' : 'no: CPU only, as nvcc is missing or not wanted')
if not has_cuda
  subdir_done()
endif

# Floating point must be IEEE's, with no contraction, as it is on the CPU.
cuda_arguments = ['--fmad=false', '--ftz=false', '--prec-div=true', '--prec-sqrt=true']
cuda_arguments += ['-std=c++17', '--threads=0', '-Xptxas=--warn-on-spills', '-Xcompiler=-fvisibility=hidden']
ptx_folder = meson.current_build_dir() # where nvcc leaves what it made on the way, for the tests
cuda_arguments += ['--keep', '--keep-dir=' + ptx_folder]
if get_option('werror')
  cuda_arguments += '-Xptxas=--warning-as-error'
endif
nvcc = find_program('nvcc')
known_architectures = run_command(nvcc, '--list-gpu-code', check: true).stdout().split()
# All machine code is made from one PTX, which is quick, and is the PTX that the tests inspect. It is
# kept too, for the driver to compile on any other GPU.
cuda_arguments += ['--gpu-architecture=compute_75', '--gpu-code=compute_75']
foreach architecture : get_option('gpus')
  if 'sm_' + architecture in known_architectures
    cuda_arguments += '--gpu-code=sm_' + architecture
  else
    warning('This nvcc cannot build for sm_' + architecture)
  endif
endforeach

cuda_back_end = static_library('hsc_cuda',
  'batches.cu', 'bpcpaco.cu', 'ccsds123.cu', 'ccsds123_bare.cu', 'chunks.cu', 'column_split.cu', 'csnn.cu',
  'devices.cu',
  'dpcm.cu', 'engine.cu', 'lanes.cu', 'planner.cu', 'rls.cu', 'slot.cu', 'stream.cu',
  cuda_args: cuda_arguments,
  include_directories: hsc_include,
  override_options: ['debug=false'], # nvcc would turn its optimiser off
)

# The static runtime opens the driver on first use, so one build runs with or without a GPU.
toolkit = import('fs').parent(import('fs').parent(nvcc.full_path()))
cuda_runtime = [
  cc.find_library('cudart_static', dirs: [toolkit / 'lib64', toolkit / 'lib'], static: true),
  cc.find_library('stdc++'),
  cc.find_library('dl'),
  cc.find_library('rt'),
]
