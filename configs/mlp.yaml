# A multilayer perceptron on the default representation. Its own uncertainty chooses the questions, and its own
# predictions are spread.
learner:
  class_path: MLP
  init_args:
    widths: [128]
    steps: 50
    batch_size: 256
    learning_rate: 0.02
    weighted_batches: true
    class_balance: 0.25
    label_smoothing: 0.05
space: representation
batch: [5, 10]
