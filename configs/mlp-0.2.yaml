# A multilayer perceptron on the classic features, with MC dropout and self-training.
# This was `mlp` up to release 0.2, and still is in a folder that was begun then.
representation: {class_path: Features, init_args: {scaling: standard}}
learner: {class_path: MLP}
query: {class_path: VariationRatio}
labeller: {class_path: SelfTraining, init_args: {threshold: 0.98, weight: 0.02}}
batch: [6, 10]
sample: null
context: {class_path: TimeContext, init_args: {changes: 5.0, seconds: 0.0, adapt: false}}
open_set: false
