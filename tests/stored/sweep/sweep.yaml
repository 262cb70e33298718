data: recordings
budget: 6
start: cold
memory: 2
representation: {class_path: Features, init_args: {features: Gravity}}
weak_labeller: {class_path: StepsAndGPS}
grid:
  query: [Margin, Random]
