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
encoder: null
teacher: null
pretraining: null
labeller: null
weak_labeller:
  class_path: har_al.labellers.StepsAndGPS
  init_args:
    epoch: 60.0
    merge_within: 10.0
    min_confidence: 0.5
    names: null
    sitting_cadence:
    - 0
    - 15
    walking_cadence:
    - 108
    - 25
    running_cadence:
    - 168
    - 25
    sitting_speed:
    - 0
    - 0
    - 0.4
    - 1
    walking_speed:
    - 0
    - 0
    - 1.8
    - 2.4
    running_speed:
    - 0
    - 0
    - 5.5
    - 7
    cycling_speed:
    - 2
    - 2.8
    - 9
    - 13
    carried_speed:
    - 1.5
    - 3
    - 300
    - 400
    transportation_speed:
    - 10
    - 14
    - 300
    - 400
    motionless_shaking:
    - 0
    - 0
    - 0.008
    - 0.014
    resting_shaking:
    - 0
    - 0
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
    - 10
    - 10
    gait_steadiness:
    - 0.5
    - 0.9
    - 1
    - 1
    longest_stop: 180.0
head_start:
  balance: null
  total_weight: 1000.0
  focus: 0.3
  spread: true
  stiffness: 0.3
query:
  class_path: har_al.queries.Stream
  init_args:
    scorer:
      class_path: har_al.queries.Margin
      init_args: {}
    per_day: 10
    hours: 12.0
query_model: teacher
space: model
stopping: null
wear: null
sample:
  class_path: har_al.representations.BalancedSample
  init_args:
    size: 5000
    balance: 1.0
    seconds: 10.0
context:
  class_path: har_al.models.context.TimeContext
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
remember: true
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
classes: []
channels: []
rate: 25
window: null
retrain_minutes: 10.0
speeds_only: false
time_zone: UTC
max_message_kb: 2048
max_requests: 50.0
provenance:
  version: 3
  command: serve
