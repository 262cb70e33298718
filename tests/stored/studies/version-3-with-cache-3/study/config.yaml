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
labels: data/diary.csv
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
      class_path: har_al.features.Classic
      init_args:
        gravity_cutoff: 0.3
        noise_cutoff: 15.0
    scaling: minmax
selection: []
learner:
  class_path: har_al.learners.Linear
  init_args:
    penalty: 0.03
    balance: 0.25
    max_pseudo_labels: 4000
    draw_by_weight: true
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
weak_labeller: null
head_start:
  balance: null
  total_weight: 1000.0
  focus: 0.3
  spread: true
  stiffness: 0.3
query:
  class_path: har_al.queries.Coverage
  init_args:
    uncertainty:
      class_path: har_al.queries.LearnableMargin
      init_args:
        rarity: 1.0
        patience: 1.0
    answerable:
      class_path: har_al.queries.Answerable
      init_args:
        penalty: 0.3
    width: 2.5
    sample: 1000
    patience: 6
    avoid: 0.5
    split: 2.0
    tolerance: 2.0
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
memory: 100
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
classes:
- sitting
- standing
- running
- climbing_stairs
seed: 0
port: 8642
host: 127.0.0.1
double_coding: 0.2
propose_stretch: false
diary: null
practice: false
sample_hours: 240.0
provenance:
  version: 3
  first_version: 3
  command: annotate
  id: 217986fa
  fingerprints:
    data: 323e70a48f4c905215437d256bb1c1f31877c6bd8907436a1a8553e6ee4223e9
  libraries:
    har-al: 0.3.0
    torch: 2.13.0+cpu
    lightning: 2.6.6
    scikit-learn: 1.9.1
    numpy: 2.4.6
