# The default beside a network and two baselines, on seven real data sets.
#     har-al sweep --config benchmarks/panel.yaml --out runs/benchmarks/panel
# docs/results/accuracy.md says how to get the data. To choose settings, add --split validation --seeds 0.
variants:
  default: {}
  cnn: {preset: cnn}
  forest + margin: {preset: forest}
  random questions: {query: Random}
baseline: default
at: 50
start: cold
budget: 100
seeds: [0, 1, 2]
reference_limit: 4
job_per: fold
metric: timeline_macro_f1
data:  # The shipped encoder saw three of the sets, so those get one that was made without them.
  HAPT: data/hapt
  HARTH:
    data: data/harth
    channels: [thigh]
    encoder: runs/benchmarks/shipped/without-harth/encoder.ckpt
  SENS free: data/panel/sens-free
  SENS lab: data/panel/sens-lab
  SelfBACK:
    data: data/composed/selfback-wrist-spliced
    encoder: runs/benchmarks/shipped/without-selfback-wrist/encoder.ckpt
  WISDM:
    data: data/composed/wisdm-wrist-spliced
    encoder: runs/benchmarks/shipped/without-wisdm-wrist/encoder.ckpt
  Watch: data/composed/watch-spliced
