# The default recipe of release 0.1. A config or a folder from that release is read with these as its defaults.
representation:
  class_path: Combined
  init_args:
    parts:
      - {class_path: Slow, init_args: {features: Rich, balance: 0.0, block: null}}
      - {class_path: Features, init_args: {features: Gravity, scaling: centre}}
    weights: [1.0, 0.5]
learner: {class_path: Linear, init_args: {draw_by_weight: false}}
labeller: {class_path: GraphPropagation, init_args: {smoothing: 0.0}}
query: {class_path: Coverage, init_args: {uncertainty: Margin, avoid: 0.0, split: 0.0, tolerance: 1.0}}
stopping: {class_path: StablePredictions}
head_start: {total_weight: 100.0, focus: 0.75, spread: false, stiffness: 0.03}
wear: null
sample: null
context: null
calibrate: false
open_set: false
reading: {join_placements: false}
