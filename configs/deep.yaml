# A 1D ResNet on raw windows. The default recipe asks the questions and spreads the answers, and the network learns
# from both, under augmentation. Each round begins from the last round's weights.
teacher: default
query_model: teacher
warm_start: true
learner:
  class_path: Neural
  init_args:
    steps: 3000
    warm_steps: 200
    learning_rate: 0.005
    class_balance: 0.25
    augmentations: [{class_path: Crop}, {class_path: Scale}, {class_path: Rotate}]
