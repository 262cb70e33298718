# A multilayer perceptron on the classic features, with MC dropout and self-training.
representation: {class_path: Features, init_args: {scaling: standard}}
learner: {class_path: MLP}
query: {class_path: VariationRatio}
labeller: {class_path: SelfTraining, init_args: {threshold: 0.98, weight: 0.02}}
batch: [6, 10]
sample: null
