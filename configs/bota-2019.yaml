# Bota et al. 2019: a random forest, one margin query a round, and self-training whose labels are final.
# The stopping rule is the paper's Over-CC. It gives no thresholds: on training people, the rules' defaults stop margin
# sampling with 10 trees near its final accuracy. ReverseNeighbours' cap of 0.3% did better there than 3%.
representation: {class_path: Features}
selection: [Uncorrelated]  # The paper goes on to RecursiveElimination and ForwardSelection, which read every label.
learner: {class_path: RandomForest, init_args: {trees: 50}}  # With fewer, early guesses reach 0.98 by chance.
query: {class_path: Balanced, init_args: {scorer: Margin}}
labeller: {class_path: SelfTraining, init_args: {threshold: 0.98}}
final_pseudo_labels: true
stopping: {class_path: Both, init_args: {first: OverallUncertainty, second: ClassificationChange}}
protocol: pure
batch: 1
budget: 250
analyses: [QuestionMap, UncertaintyMap, HorizonPlot]
sample: null
context: null
open_set: false
