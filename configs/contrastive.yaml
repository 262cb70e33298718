# The embedding of a 1D-CNN that is pretrained on the pool, beside the slow features and the mean acceleration.
representation:
  class_path: Combined
  init_args:
    parts:
      - {class_path: Slow}
      - {class_path: Features, init_args: {features: Gravity, scaling: centre}}
      - {class_path: Contrastive}
    weights: [1.0, 0.5, 0.5]
