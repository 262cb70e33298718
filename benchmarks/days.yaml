# The default and two baselines on simulated days, in which lying is labelled as sitting.
#     har-al sweep --config benchmarks/days.yaml --out runs/benchmarks/days
# docs/results/accuracy.md says how to get the data. To choose settings, add --split validation --seeds 0.
variants:
  default: {}
  forest + margin: {preset: forest}
  random questions: {query: Random}
coding: {rename: {lying: sitting}}
start: cold
budget: 50
seeds: [0, 1, 2]
reference_limit: 0
job_per: fold
metric: timeline_macro_f1
data:
  HARTH days:
    data: data/composed/harth-days
    encoder: runs/benchmarks/shipped/without-harth/encoder.ckpt
  SENS days: data/composed/sens-lab-days
  SelfBACK days:
    data: data/composed/selfback-wrist-days
    encoder: runs/benchmarks/shipped/without-selfback-wrist/encoder.ckpt
