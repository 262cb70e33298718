"""Run jobs as processes on this machine, or as SLURM arrays. Nothing here imports PyTorch."""
