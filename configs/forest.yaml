# The usual baseline: a random forest on the classic features, with margin sampling and no pseudo-labels.
representation: {class_path: Features}
learner: {class_path: RandomForest}
query: {class_path: Margin}
labeller: null
sample: null
context: null
