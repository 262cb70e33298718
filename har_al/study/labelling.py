"""Label each of a summary's files with its wearer's model, and keep the cache of their results tidy."""

import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from har_al.datasets.sources import Source
from har_al.files import file_fingerprint, remove_partial_files, replacing
from har_al.models import Model
from har_al.readers.streams import needs_degrees
from har_al.study.answers import StudyAnswers
from har_al.study.file_results import FileTask, Result
from har_al.study.jobs import JOBS, Workers
from har_al.study.served import ServedAnswers
from har_al.study.settings import SummarySettings


def label_files(
    origin: str | Path | Model, answers: StudyAnswers, sources: Sequence[Source], work: Path, settings: SummarySettings
) -> list[tuple[FileTask, Result]] | None:
    """Return each file's task with its result, or None if some are still in SLURM's queue.

    `origin` is what `answers` were read from, and `work` the folder that caches the results.
    """
    found = [
        _labelled(share.sources, Workers(share.model, _copied(share.origin, work), settings))
        for share in _shares(origin, answers, sources)
    ]
    if None in found:
        return None
    done = [pair for pairs in found for pair in pairs or ()]
    _prune_cache(work, done)
    return done


class _Share(NamedTuple):
    """The sources that one model labels, and where that model comes from."""

    origin: str | Path | Model
    model: Model
    sources: Sequence[Source]


def _shares(origin: str | Path | Model, answers: StudyAnswers, sources: Sequence[Source]) -> list[_Share]:
    if not isinstance(answers, ServedAnswers):
        return [_Share(origin, answers.model, sources)]
    shares = defaultdict(list)
    for one in sources:
        wearer = answers.wearers[one.prefix.partition("/")[0]]
        shares[wearer.checkpoint, wearer.model].append(one)
    return [_Share(checkpoint, model, own) for (checkpoint, model), own in shares.items()]


def _copied(origin: str | Path | Model, work: Path) -> Path:
    """Copy the checkpoint to a file named by its hash, since the original may be overwritten while jobs are queued."""
    latest = work / "latest.ckpt"
    if isinstance(origin, Model):
        origin.save(latest)
    else:
        with replacing(latest) as scratch:
            shutil.copyfile(Model.locate(origin), scratch)
    return latest.replace(work / f"{file_fingerprint(latest)[:32]}.ckpt")


def _labelled(sources: Sequence[Source], workers: Workers) -> list[tuple[FileTask, Result]] | None:
    """Label every file, and return each task with its result. Returns None if some are still in SLURM's queue."""
    checkpoint, settings = workers.checkpoint, workers.settings
    tasks = [FileTask(one, checkpoint.parent, checkpoint.stem, settings.reading, settings.wear) for one in sources]
    if (done := workers.complete(tasks)) and any(task.is_outdated for task in tasks):
        for task in (task for task in tasks if task.is_outdated):
            task.forget()
        done = workers.complete([replace(task) for task in tasks])  # A copy takes its file's stamp anew.
    if done and needs_degrees(one for _, result in done for one in result.gyro_guesses):
        in_degrees = replace(settings.reading, gyro_unit="deg/s")
        again = [replace(task, reading=in_degrees) if None in result.gyro_guesses else task for task, result in done]
        return workers.complete(again)
    return done


def _prune_cache(work: Path, done: Sequence[tuple[FileTask, Result]]) -> None:
    """Delete the cached results of other models, and mark files that had a problem to be tried again next time."""
    remove_partial_files(work)
    models = tuple({task.model_fingerprint for task, _ in done})
    for file in work.iterdir():
        if file.suffix in (".ckpt", ".json", ".parquet") and not file.name.startswith(models):
            file.unlink(missing_ok=True)
    for task, result in done:
        if result.problems:
            task.forget()
    if not any(result.problems for _, result in done):  # Else their logs may say more.
        shutil.rmtree(work / JOBS, ignore_errors=True)
