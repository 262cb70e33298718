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
labels: diary.csv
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
  class_path: har_al.representations.Combined
  init_args:
    parts:
    - class_path: har_al.representations.Slow
      init_args:
        features:
          class_path: har_al.features.Rich
          init_args: {}
        dimensions: 80
        emphasis: 0.25
        ridge: 0.1
        trim: 0.2
        invariance: 0.4
        unit_length: true
    - class_path: har_al.representations.Features
      init_args:
        features:
          class_path: har_al.features.Gravity
          init_args: {}
        scaling: centre
    weights:
    - 1.0
    - 0.5
selection: []
learner:
  class_path: har_al.learners.Linear
  init_args:
    penalty: 0.03
    balance: 0.25
    max_pseudo_labels: 4000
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
weak_labeller: null
head_start:
  balance: null
  total_weight: 100.0
  focus: 0.75
query:
  class_path: har_al.queries.Coverage
  init_args:
    uncertainty:
      class_path: har_al.queries.Margin
      init_args: {}
    answerable:
      class_path: har_al.queries.Answerable
      init_args:
        penalty: 0.3
    width: 2.5
    sample: 1000
    patience: 6
stopping:
  class_path: har_al.stopping.StablePredictions
  init_args:
    min_answers: 40
    span: 20
    tolerance: 0.01
    sure: 0.8
passes: 1
warm_start: false
final_pseudo_labels: false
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
classes:
- standing
- sitting
- walking
- wlaking
seed: 0
port: 0
provenance:
  version: 1
  command: annotate
  id: d7e13f66
  fingerprints:
    data: 606c5af8274fd2db047bf69d2bdf50ee78731b1ea5789886128ba139f36343ef
  libraries:
    har-al: 0.1.0
    torch: 2.13.0+cpu
    lightning: 2.6.6
    scikit-learn: 1.9.1
    numpy: 2.4.6
