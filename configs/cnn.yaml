# A 1D-CNN on raw windows, which begins from the shipped encoder and from pretraining on the pool. Its own uncertainty
# chooses the questions, and its own predictions are spread.
learner: {class_path: PretrainedCNN}
batch: [5, 10]
