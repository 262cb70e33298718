# A thigh-worn accelerometer, and one person's diary for everyone: the nearest neighbours and a forest label two more
# people at a time, wherever they agree and the minute's intensity allows it.
# Unlike the thesis that this follows, whole recordings are filtered, so that windows have no edge effects; the two
# classifiers predict together, since a window needs one label; and the diary keeper's unlabelled time joins the first
# pair.
channels: [acc]
window: 10
overlap: 0
representation: {class_path: Features, init_args: {features: Thigh, scaling: standard}}
learner:
  class_path: Committee
  init_args:
    members:
      - class_path: ScikitLearn
        init_args:
          estimator: {class_path: sklearn.neighbors.KNeighborsClassifier, init_args: {n_neighbors: 12}}
      - {class_path: RandomForest, init_args: {trees: 500}}
labeller:
  class_path: GatedAgreement
  init_args:
    people: 2  # The forest is fitted again after each pair. For weeks of recordings, raise this or lower `trees`.
    intensity: {model: esliger-waist}
    min_reverse_accuracy: 0.95  # Not in the thesis, whose method is 0. Without it, wrong labels reinforce themselves.
query: {class_path: Margin}
analyses: [OrientationCheck, DiaryCheck, Consistency, CIndex, FeatureImportances]
sample: null
context: null
open_set: false
