# Davoudi et al. 2014: naive Bayes with EM, and dynamic temporal extension of three labels a class. Nothing is asked.
# The paper gives no length for smoothing, and no floor under a variance. The window, NaiveBayesEM's ridge and the 4 s
# over which TemporalExtension votes were chosen on HAPT's training people. A tie between extensions gives no label.
# As in the paper, reading Opportunity drops channels that lack over 30% of their samples and fills the rest by spline.
window: 1.0
overlap: 0.96  # About 25 windows a second, for the paper's 30 samples. For data at 12.5 Hz or less, give 0.9.
representation: {class_path: Features, init_args: {features: Moments, scaling: standard}}
learner: {class_path: NaiveBayesEM}
labeller: {class_path: TemporalExtension, init_args: {block: 10}}
stopping: null

split: within-person
protocol: pure
per_class: 3
pool_size: 1000
batch: 0
seeds: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
smooth: 2.0
vote: true
sample: null
context: null
open_set: false
