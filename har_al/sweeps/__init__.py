"""Run a grid of experiments from one file, as local processes or SLURM arrays."""
