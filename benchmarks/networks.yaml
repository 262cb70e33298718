# The presets cnn and mlp, with each part taken out in turn, and other ways to choose a batch.
#     har-al sweep --config benchmarks/networks.yaml --out runs/benchmarks/networks
# docs/results/accuracy.md says how to get the data. To choose settings, add --split validation --seeds 0.
variants:
  cnn: {preset: cnn}
  cnn, random questions: {preset: cnn, query: Random}
  cnn, no pseudo-labels: {preset: cnn, labeller: null}
  cnn, no encoder: {preset: cnn, learner.encoder: null}
  mlp: {preset: mlp}
  mlp, random questions: {preset: mlp, query: Random}
  mlp, no pseudo-labels: {preset: mlp, labeller: null}
  mlp, no encoder:
    preset: mlp
    representation.parts:
      - {class_path: Slow, init_args: {features: {class_path: Grouped}, balance: 0.5, block: 1500}}
      - {class_path: Features, init_args: {features: {class_path: Gravity}, scaling: centre}}
      - {class_path: Features, init_args: {features: {class_path: Posture}, scaling: centre}}
    representation.weights: [1.0, 0.6, 0.6]
  mlp, top-k of BALD: {preset: mlp, query: BALD}
  mlp, stochastic BALD: {preset: mlp, query: {class_path: Stochastic, init_args: {uncertainty: BALD}}}
  mlp, BatchBALD: {preset: mlp, query: BatchBALD}
at: area
start: cold
budget: 100
seeds: [0, 1, 2]
reference_limit: 0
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
