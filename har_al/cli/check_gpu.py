"""`har-al check-gpu`: compare a GPU's results and speed with the CPU's."""

import argparse
from collections.abc import Sequence

import torch

from har_al.datasets import simulate
from har_al.errors import require
from har_al.experiments.gpu_check import checks, compare
from har_al.learners import TrainerSettings


def check_gpu(flags: Sequence[str]) -> None:
    parser = argparse.ArgumentParser("har-al check-gpu", description="Compare each kind of work on a GPU with the CPU.")
    parser.add_argument("--only", default="", metavar="TEXT", help="Run only the checks with this in their name.")
    parser.add_argument("--minutes", type=float, default=15, help="Minutes to simulate for each of six people.")
    parser.add_argument("--without-gpu", action="store_true", help="Compare the CPU with itself, to test the checks.")
    args = parser.parse_args(flags)
    require(args.minutes >= 1, f"--minutes must be 1 or more, not {args.minutes}.")
    require(
        args.without_gpu or torch.cuda.is_available(),
        f"PyTorch {torch.__version__} finds no CUDA GPU here. Check nvidia-smi, and that this is no CPU-only build.",
    )
    gpu = TrainerSettings("cpu" if args.without_gpu else "cuda")
    every = checks(simulate(people=6, minutes=args.minutes), 0 if args.without_gpu else torch.cuda.device_count())
    chosen = [check for check in every if args.only.casefold() in check.name.casefold()]
    require(chosen, f"No check has '{args.only}' in its name.")
    print(f"{gpu.hardware} against {torch.get_num_threads()} CPU thread(s), on simulated data.")
    print(f"{'Check':40}{'Difference':>11}{'CPU, s':>9}{'GPU, s':>9}{'Speed-up':>10}")
    failed = 0
    for check in chosen:
        name, difference, slow, fast, problem = compare(check, gpu)
        verdict = f"FAILED: {problem}" if problem else "ok"
        print(f"{name:40}{difference:11.1e}{slow:9.2f}{fast:9.2f}{slow / fast:10.1f}  {verdict}", flush=True)
        failed += bool(problem)
    print(f"{len(chosen) - failed} of {len(chosen)} checks passed.")
    if failed:
        raise SystemExit(1)
