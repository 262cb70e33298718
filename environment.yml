# For a Linux cluster with NVIDIA GPUs. From this folder:
#
#   conda env create --file environment.yml && conda activate har-al
#
# PyTorch's Linux wheel brings its own CUDA libraries, so a node needs only the driver. That wheel has no kernels
# for V100 or P100 cards, and needs a recent driver. For those, reinstall it afterwards: see docs/how-to/use-gpus.md.
name: har-al
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - torch>=2.6,<3
      - --editable .[demo,slurm]
