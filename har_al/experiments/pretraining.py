"""The work of `har-al pretrain`: fit a representation or an encoder, from scratch or from a checkpoint."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from har_al.active import Recipe
from har_al.active.transfer import starting_model
from har_al.datasets import Dataset, split
from har_al.datasets.dataset import WINDOW
from har_al.errors import InputError, require
from har_al.experiments.settings import PretrainSettings
from har_al.experiments.tracking import tracking
from har_al.files import file_fingerprint
from har_al.learners import Neural, TrainerSettings
from har_al.models import Model
from har_al.models.cards import ModelCard
from har_al.models.pretrained import card_of
from har_al.models.training_record import origin_of
from har_al.parts import describe
from har_al.representations import (
    Combined,
    Concatenation,
    Embedder,
    MultiTask,
    Pretraining,
    Representation,
    WindowEncoder,
)
from har_al.representations.combined import contains
from har_al.representations.multitask import RATE
from har_al.representations.pretraining import retraining
from har_al.results.files import MODEL
from har_al.settings.output_folder import PRETRAINING, output_folder
from har_al.signals import Intervals, Windows


def fit_representation(settings: PretrainSettings) -> Path:
    out, path = settings.out, settings.out / MODEL
    if settings.init_from and Path(settings.init_from).expanduser().resolve() in (out.resolve(), path.resolve()):
        settings = replace(settings, init_from=None)  # A config that a later `run` shares names this very result.
    start = _start(settings)
    multitask = settings.multitask or (MultiTask() if start and start.resampler else None)
    require(multitask or not settings.more_data, "Several data sets need --preset encoder, or --multitask.")
    pools, fingerprints = [], {}
    for number, data in enumerate((settings.data, *settings.more_data)):
        dataset, seconds = replace(settings, data=data).load(like=start)
        pools.append(split(dataset, settings.split or ("official" if dataset.test_people else "none"))[0].train)
        fingerprints[f"data {number + 1}" if number else "data"] = dataset.fingerprint
    if settings.init_from:
        fingerprints["init_from"] = file_fingerprint(Model.locate(settings.init_from))
    windows = pools[-1].windows(seconds, settings.overlap)
    with (
        output_folder("pretrain", settings, fingerprints) as config,
        tracking(out, out / PRETRAINING, config) as tracker,
        nullcontext() if path.exists() else retraining(),  # The losses are part of what this command is asked for.
    ):
        if multitask:
            given = pools if settings.multitask else [pool.labelled(Intervals.from_rows()) for pool in pools]
            model = encoder_model(multitask.fit(given, settings.trainer, start.encoder if start else None), pools)
        else:
            recipe = Recipe(learner=Neural(), trainer=settings.trainer)
            encoder = starting_model(start, windows, recipe).encoder if start else None
            model = Model.of(windows, _fitted(settings.representation, windows, settings.trainer, encoder))
            model = replace(model, card=card_of(settings.representation, windows.channels))
        model = replace(
            model, origin=model.origin | {"command": "pretrain", "data": ", ".join(one.name for one in pools)}
        )
        (_with_history(model, start) if start else model).save(path)
        tracker.log_checkpoint(path)
    return path


def encoder_model(encoder: WindowEncoder, pools: Sequence[Dataset]) -> Model:
    """Make a model of an encoder for any accelerometer, with a record of the data that it was trained on."""
    hashes = frozenset(key for pool in pools for one in pool.recordings for key in one.source_hashes)
    card, length = ModelCard(data_sets=tuple(pool.name for pool in pools)), round(WINDOW * RATE)
    channels = ("acc_x", "acc_y", "acc_z")
    origin = origin_of([one for pool in pools for one in pool.recordings])
    return Model(
        channels, RATE, length, length // 2, encoder, fitted_on=hashes, calibrated=True, card=card, origin=origin
    )


def _start(settings: PretrainSettings) -> Model | None:
    """Load `init_from`, and check that the settings can train its encoder further."""
    if not (name := settings.init_from):
        return None
    start = Model.load(name, settings.trust)
    if start.encoder is None:
        raise InputError(f"{name} holds no encoder of raw windows to train further. Leave out --init-from.")
    if start.resampler:
        require(
            describe(settings.representation) == describe(PretrainSettings.representation),
            f"{name} takes any accelerometer, so it goes on by --multitask. Leave out --representation.",
        )
    else:
        require(not settings.multitask, f"--multitask can go on only from an encoder that it made, unlike {name}.")
        require(
            contains(settings.representation, Pretraining),
            "--init-from needs a --representation that trains a network, such as Contrastive.",
        )
    return start


def _fitted(
    representation: Representation, windows: Windows, trainer: TrainerSettings, start: WindowEncoder | None
) -> Embedder:
    """Fit a representation. Each network in it begins as `start`, if that is given."""
    if start and isinstance(representation, Combined):
        parts = [_fitted(part, windows, trainer, start) for part in representation.parts]
        return Concatenation(parts, representation.weights)
    if start and isinstance(representation, Pretraining):
        return representation.fit_from(start, windows, trainer)
    return representation.fit(windows, trainer)


def _with_history(model: Model, start: Model) -> Model:
    """Add the recordings and data sets that `start` has seen, so that a test on any of them is still flagged."""
    names = tuple(dict.fromkeys(name for one in (start, model) if one.card for name in one.card.data_sets))
    card = replace(model.card or ModelCard(), data_sets=names) if names else None
    return replace(model, fitted_on=model.fitted_on | start.fitted_on, card=card)
