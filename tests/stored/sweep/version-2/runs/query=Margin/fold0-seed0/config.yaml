data: recordings
channels: []
rate: null
window: null
overlap: 0.5
reading:
  rate: null
  acc_unit: null
  gyro_unit: null
  counts_per_g: null
  counts_per_dps: null
  time_unit: null
  time_zone: null
  day_first: null
  decimal_comma: null
  encoding: null
  mixed_gravity: false
  axes: null
  columns: null
  android_signs: false
calibrate: null
labels: null
coding:
  rename: {}
  unlabelled: []
  ignore: []
  classes: []
  error: error
  margin: 0.0
  shift: 0.0
  rate: null
  tier: null
split: null
representation:
  class_path: har_al.representations.Features
  init_args:
    features:
      class_path: har_al.features.Gravity
      init_args: {}
    scaling: minmax
selection: []
learner:
  class_path: har_al.learners.Linear
  init_args:
    penalty: 0.03
    balance: 0.25
    max_pseudo_labels: 4000
    draw_by_weight: true
encoder: null
teacher: null
pretraining: null
labeller:
  class_path: har_al.labellers.GraphPropagation
  init_args:
    neighbours: 10
    across_people: 3
    time_weight: 0.0
    alpha: 0.95
    trust: 0.5
    min_confidence: 0.5
    total_weight: 300.0
    smoothing: 0.7
weak_labeller:
  class_path: har_al.labellers.StepsAndGPS
  init_args:
    epoch: 60.0
    merge_within: 10.0
    min_confidence: 0.5
    names: null
    sitting_cadence:
    - 0.0
    - 15.0
    walking_cadence:
    - 108.0
    - 25.0
    running_cadence:
    - 168.0
    - 25.0
    sitting_speed:
    - 0.0
    - 0.0
    - 0.4
    - 1.0
    walking_speed:
    - 0.0
    - 0.0
    - 1.8
    - 2.4
    running_speed:
    - 0.0
    - 0.0
    - 5.5
    - 7.0
    cycling_speed:
    - 2.0
    - 2.8
    - 9.0
    - 13.0
    carried_speed:
    - 1.5
    - 3.0
    - 300.0
    - 400.0
    transportation_speed:
    - 10.0
    - 14.0
    - 300.0
    - 400.0
    motionless_shaking:
    - 0.0
    - 0.0
    - 0.008
    - 0.014
    resting_shaking:
    - 0.0
    - 0.0
    - 0.07
    - 0.11
    cycling_shaking:
    - 0.09
    - 0.13
    - 0.7
    - 0.9
    running_shaking:
    - 0.3
    - 0.5
    - 10.0
    - 10.0
    gait_steadiness:
    - 0.5
    - 0.9
    - 1.0
    - 1.0
    longest_stop: 180.0
head_start:
  balance: null
  total_weight: 1000.0
  focus: 0.3
  spread: true
  stiffness: 0.3
query:
  class_path: har_al.queries.Margin
  init_args: {}
query_model: teacher
space: model
stopping:
  class_path: har_al.stopping.StableClasses
  init_args:
    min_answers: 40
    agreement: 0.95
    unexplored: 0.01
wear:
  class_path: har_al.signals.Wear
  init_args:
    minutes: 60.0
    threshold: 0.013
sample:
  class_path: har_al.representations.BalancedSample
  init_args:
    size: 5000
    balance: 1.0
    seconds: 10.0
context:
  class_path: har_al.models.TimeContext
  init_args:
    changes: 16.0
    floor: 0.002
    evidence: 1.4
    seconds: 10.0
    adapt: true
passes: 1
warm_start: false
final_pseudo_labels: false
open_set: true
init_from: null
remember: null
memory: 2
trust: []
large_pool: null
trainer:
  accelerator: auto
  devices: 1
  precision: 32-true
  num_nodes: 1
  strategy: auto
  callbacks: []
  logger: []
  compile: false
  checkpoint_every: 500
  max_epochs: null
  max_steps: null
  min_epochs: null
  min_steps: null
  max_time: null
  gradient_clip_val: null
  gradient_clip_algorithm: null
  accumulate_grad_batches: null
  limit_train_batches: null
  limit_val_batches: null
  val_check_interval: null
  check_val_every_n_epoch: null
  num_sanity_val_steps: null
  log_every_n_steps: null
  enable_progress_bar: null
  enable_model_summary: null
  enable_checkpointing: null
  default_root_dir: null
  fast_dev_run: null
  deterministic: null
  benchmark: null
  detect_anomaly: null
  sync_batchnorm: null
  profiler: null
logger: csv
project: null
log_model: true
log_memory: false
seeds:
- 0
folds:
- 0
smooth: 0.0
vote: false
analyses: []
predictions: false
budget: 6
reference_limit: 32
batch:
- 2
- 10
protocol: continuous
start: cold
per_class: 1
pool_size: null
error_rate: 0.0
mistakes: uniform
careful: false
annotators: 1
double_coding: 0.2
stretches: none
provenance:
  version: 3
  first_version: 3
  command: run
  id: 523c8855
  fingerprints:
    data: 60c4a950027cd0caff4467656f1016314d0556fb754754a02dd5d59d52d949c7
    weak_labeller: ce10cdb79d7a459ecf91807b0caa9d974d7352fe553d8f61fcc0a4d1c47841a4
  libraries:
    har-al: 0.3.0
    torch: 2.13.0+cpu
    lightning: 2.6.6
    scikit-learn: 1.9.1
    numpy: 2.4.6
  device: cpu (PyTorch finds no CUDA GPU)
