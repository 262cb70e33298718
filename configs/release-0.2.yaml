# The default recipe of release 0.2, without a pretrained encoder. A config or a folder from that release is read with
# these as its defaults.
representation:
  class_path: Combined
  init_args:
    parts:
      - {class_path: Slow, init_args: {features: Grouped, balance: 0.5, block: 1500}}
      - {class_path: Features, init_args: {features: Gravity, scaling: centre}}
      - {class_path: Features, init_args: {features: Posture, scaling: centre}}
    weights: [1.0, 0.5, 0.5]
labeller: {class_path: GraphPropagation, init_args: {smoothing: 0.0}}
query: {class_path: Coverage, init_args: {uncertainty: LearnableMargin, avoid: 0.5, split: 0.0, tolerance: 1.0}}
context: {class_path: TimeContext, init_args: {changes: 5.0, seconds: 0.0, adapt: false}}
open_set: false
reading: {join_placements: false}
