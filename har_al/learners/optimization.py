"""The Lightning module that holds `Neural`'s optimiser, schedule and loss, and callbacks to freeze and stop early."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import EarlyStopping
from torch import Tensor, nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import OneCycleLR, ReduceLROnPlateau

from har_al.deferred_calls import Call
from har_al.distributed.batches import shared
from har_al.errors import first_few, require
from har_al.learners.consistency import FixMatch
from har_al.learners.network import Network

WHOLE = "backbone"
"""The layer name that stands for the whole backbone in `freeze` and `rate_factors`."""


class Optimization(NamedTuple):
    """The settings of `Neural` that say how its weights are updated."""

    optimizer: Call | None
    scheduler: Call | None
    scheduler_interval: str
    loss: Call | None
    learning_rate: float
    weight_decay: float
    rate_factors: Mapping[str, float]
    consistency: FixMatch | None


class ClassificationModule(LightningModule):
    """Trains a network on batches of windows and labels, plus two unlabelled views for consistency training."""

    def __init__(self, network: Network, settings: Optimization, validated: bool) -> None:
        super().__init__()
        self.network, self.settings, self.validated = network, settings, validated
        self.criterion = _loss(settings.loss)

    def __setattr__(self, name: str, value: Any) -> None:
        """Set plain attributes quickly. Lightning sets one some forty times a step, and `nn.Module` is slow at that."""
        (object.__setattr__ if name == "_current_fx_name" else LightningModule.__setattr__)(self, name, value)

    def forward(self, signals: Tensor) -> Tensor:
        return self.network.logits(signals)

    def training_step(self, batch: Sequence[Tensor]) -> Tensor:
        signals, labels, *views = batch
        if not (consistency := self.settings.consistency):
            return self.criterion(shared(self, signals), labels).mean()
        logits, weak, strong = (shared(self, rows) for rows in (signals, *views))
        return self.criterion(logits, labels).mean() + consistency.loss(weak, strong)

    def validation_step(self, batch: Sequence[Tensor]) -> None:
        signals, labels = batch
        logits = self(signals)
        scores = {"val_loss": self.criterion(logits, labels), "val_accuracy": logits.argmax(dim=1) == labels}
        self.log_dict({name: score.float().mean() for name, score in scores.items()}, batch_size=len(labels))

    def configure_optimizers(self) -> Any:
        settings = self.settings
        chosen = settings.optimizer or Call.of(torch.optim.AdamW)
        offered: dict[str, Any] = {"lr": settings.learning_rate}
        if not settings.optimizer:
            # Under mixed precision, Lightning refuses to clip the gradients of a fused optimiser.
            is_refused = self.trainer.precision == "16-mixed" or (
                self.trainer.precision != "32-true" and self.trainer.gradient_clip_val
            )
            offered |= {"weight_decay": settings.weight_decay, "fused": not is_refused}
        optimizer = chosen.build(self._groups(), **offered)
        for group in optimizer.param_groups:
            group["lr"] *= group.pop("factor")
        scheduler = settings.scheduler or (None if settings.optimizer else Call.of(OneCycleLR))
        return {"optimizer": optimizer} | ({"lr_scheduler": self._schedule(scheduler, optimizer)} if scheduler else {})

    def _groups(self) -> list[dict[str, Any]]:
        """Group the unfrozen weights by learning rate. A layer's factor overrides its parent's."""
        factors: dict[nn.Parameter, float] = {}
        for name in sorted(self.settings.rate_factors, key=lambda name: (name != WHOLE, len(name))):
            (layer,) = layers_named(self.network.body, [name], "learner.rate_factors")
            factors |= dict.fromkeys(layer.parameters(), self.settings.rate_factors[name])
        groups: dict[float, list[nn.Parameter]] = {}
        for weight in self.parameters():
            if weight.requires_grad:
                groups.setdefault(factors.get(weight, 1.0), []).append(weight)
        return [{"params": weights, "factor": factor} for factor, weights in groups.items()]

    def _schedule(self, call: Call, optimizer: Optimizer) -> dict[str, Any]:
        """Construct the scheduler, passing it the fit's length if it takes one."""
        interval = self.settings.scheduler_interval
        by_epoch = interval == "epoch" or issubclass(call.kind, ReduceLROnPlateau)
        length = max(1, self.trainer.max_epochs or 1) if by_epoch else int(self.trainer.estimated_stepping_batches)
        offered = {"T_max": length, "max_lr": [group["lr"] for group in optimizer.param_groups]}
        if issubclass(call.kind, OneCycleLR):
            offered |= {"cycle_momentum": self.settings.optimizer is None}
            offered |= {} if "epochs" in call["init_args"] else {"total_steps": length + 1}
        return {
            "scheduler": call.build(optimizer, **offered),
            "interval": "epoch" if by_epoch else "step",
            "monitor": "val_loss" if self.validated else "train_loss",
        }


def _loss(call: Call | None) -> nn.Module:
    if call is None:
        return nn.CrossEntropyLoss()
    if isinstance(weights := call["init_args"].get("weight"), list):  # A file can't hold the tensor that it takes.
        call = Call.of(call)
        call["init_args"]["weight"] = torch.tensor(weights, dtype=torch.float32)
    return call.build()


def layers_named(backbone: nn.Module, names: Sequence[str], setting: str) -> list[nn.Module]:
    known: Mapping[str, nn.Module] = {WHOLE: backbone} | dict(backbone.named_modules())
    trained = [name for name, layer in known.items() if name and list(layer.parameters())]
    for name in names:
        require(name in known, f"{setting}: there is no layer '{name}'. The layers are {first_few(trained, 12)}.")
    return [known[name] for name in names]


class Freezing(Callback):
    """A callback that freezes the weights and BatchNorm statistics of `layers` during a fit."""

    def __init__(self, layers: Sequence[nn.Module]) -> None:
        self.layers = layers
        self._weights = [weight for layer in layers for weight in layer.parameters() if weight.requires_grad]

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        for weight in self._weights:
            weight.requires_grad_(False)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        for layer in self.layers:
            for part in layer.modules():
                if getattr(part, "track_running_stats", False):
                    part.eval()

    def teardown(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        for weight in self._weights:
            weight.requires_grad_(True)


class KeepBest(EarlyStopping):
    """Early stopping on `val_loss` that ends with the weights of the best check, and not of the last.

    A check counts only if the weights have changed, which they haven't while gradients are being accumulated.
    """

    def __init__(self, patience: int) -> None:
        super().__init__("val_loss", patience=patience, check_on_train_epoch_end=False)
        self._best: dict[str, Tensor] = {}
        self._checked_at = 0

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.global_step == self._checked_at:
            return
        before, self._checked_at = float(self.best_score), trainer.global_step
        super().on_validation_end(trainer, pl_module)
        if self.best_score < before:
            self._best = copy.deepcopy(pl_module.state_dict())

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._best:
            pl_module.load_state_dict(self._best)

    def state_dict(self) -> dict[str, Any]:
        return super().state_dict() | {"best": self._best, "checked_at": self._checked_at}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        super().load_state_dict(state_dict)
        self._best, self._checked_at = state_dict["best"], state_dict.get("checked_at", 0)
