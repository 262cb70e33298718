# Cruciani et al. 2018: a personal model from labels that steps and GPS give, with no annotator. Use it with
# `har-al weak-label` or `har-al train`.
channels: [acc]
rate: 30
window: 1.0
overlap: 0.5
weak_labeller: {class_path: Cruciani2018}
head_start: {balance: 1.3, total_weight: null, focus: 0.75, spread: false, stiffness: 0.03}
representation: {class_path: Features, init_args: {features: Phone, scaling: standard}}
labeller: null
query: {class_path: Margin}

# The paper's best classifier. Any of the other six goes in its place, or in a --config file of that one line.
learner: {class_path: MLP, init_args: {widths: [36, 12], dropout: 0.0, steps: 600, learning_rate: 0.01}}
# learner: {class_path: MLP, init_args: {widths: [12], dropout: 0.0, steps: 600, learning_rate: 0.01}}
# learner: {class_path: RandomForest}
# learner: {class_path: ScikitLearn, init_args: {estimator: sklearn.tree.DecisionTreeClassifier}}
# learner: {class_path: ScikitLearn, init_args: {estimator: sklearn.neighbors.KNeighborsClassifier}}
# learner: {class_path: ScikitLearn, init_args: {estimator: sklearn.svm.SVC}}
# learner: {class_path: ScikitLearn, init_args: {estimator: sklearn.neighbors.NearestCentroid}}
sample: null
context: null
open_set: false
