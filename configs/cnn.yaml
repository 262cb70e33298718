# A 1D-CNN on raw windows, with MC dropout and self-training.
learner: {class_path: CNN}
query: {class_path: VariationRatio}
labeller: {class_path: SelfTraining, init_args: {threshold: 0.98, weight: 0.02}}
batch: [6, 10]
sample: null
