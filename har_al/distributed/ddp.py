"""Lightning's DDP strategy in an existing process group, and a form of it that exchanges only one tensor a step."""

import signal
import threading
from collections.abc import Iterable, Iterator
from typing import Any

import torch
from lightning.pytorch.strategies import DDPStrategy
from torch import Tensor, distributed

from har_al.distributed.pickling import dumps, loads
from har_al.distributed.process_group import ProcessGroup


class GroupStrategy(DDPStrategy):
    """DDP that leaves the existing process group as it is, and allows weights that a training step doesn't use."""

    def __init__(self, group: ProcessGroup) -> None:
        super().__init__(cluster_environment=group.environment, find_unused_parameters=True)
        self._on_sigterm = signal.getsignal(signal.SIGTERM)

    def _configure_launcher(self) -> None:
        """Use no launcher: the processes exist already, and Lightning refuses to have one in a notebook."""

    def setup_distributed(self) -> None:
        """Only set the ranks. Lightning would also give every rank the same seed, after `seed_everything`."""
        self.set_world_ranks()

    def on_train_start(self) -> None:
        """Restore the SIGTERM handler. Lightning's starts a collective that other ranks may not be ready for.

        Lightning's broadcast in every step, of whether that signal has come, then has nothing to tell.
        """
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, self._on_sigterm)
        assert self.lightning_module
        vars(self.lightning_module.trainer.fit_loop.epoch_loop)["_broadcast_sigterm_tensor"] = lambda: None


class LocalStrategy(GroupStrategy):
    """Averages the gradients and BatchNorm's running statistics in one reduction after each backward pass.

    PyTorch's own DDP makes one for each bucket of gradients, another to find unused weights, and a broadcast of the
    statistics. The ranks begin with equal weights, since they were sent one module.
    """

    def configure_ddp(self) -> None:
        """Leave the module unwrapped."""

    @torch.no_grad()
    def post_backward(self, closure_loss: Tensor) -> None:
        assert self.model
        weights = [weight for weight in self.model.parameters() if weight.requires_grad]
        gradients = [torch.zeros_like(weight) if weight.grad is None else weight.grad for weight in weights]
        norms = [one for one in self.model.modules() if one.training and getattr(one, "track_running_stats", False)]
        statistics = [values for one in norms for values in one.buffers(recurse=False) if values.is_floating_point()]
        used = torch.ones(len(weights), device=self.root_device)
        if unused := [at for at, weight in enumerate(weights) if weight.grad is None]:
            used[unused] = 0
        parts = [*gradients, *statistics, used]
        distributed.all_reduce(total := torch.cat([part.flatten() for part in parts]).div_(self.world_size))
        for part, mean in zip(parts, total.split([part.numel() for part in parts]), strict=True):
            part.copy_(mean.view(part.shape))
        for at, share in zip(unused, used[unused].tolist() if unused else (), strict=True):
            weights[at].grad = gradients[at] if share else None


class Relay:
    """Broadcasts the `steps` batches that rank 0 draws, for a loader that the other ranks can't have a copy of."""

    def __init__(self, group: ProcessGroup, steps: int, batches: Iterable[Any] = ()) -> None:
        self.group, self.steps, self.batches = group, steps, batches

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[Any]:
        for batch in self.batches:
            self.group.broadcast(dumps(batch))
            yield batch
        for _ in range(self.steps if self.group.rank else 0):
            yield loads(self.group.broadcast())
