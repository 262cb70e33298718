"""`har-al demo`, `run`, `train` and `pretrain`: simulate active learning, or train a model or an encoder."""

from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from har_al.cli.annotate import practise
from har_al.experiments.commands import DEMO_OUT, demo_data
from har_al.experiments.experiment import Experiment
from har_al.experiments.pretraining import fit_representation
from har_al.experiments.settings import PretrainSettings, RunSettings, TrainSettings
from har_al.experiments.simulation import Simulation
from har_al.experiments.training import Training
from har_al.results import Score, hold_last, summary
from har_al.results.files import MODEL, REPORT
from har_al.settings.loading import from_flags

_COLUMNS = {
    "accuracy": "Accuracy",
    "macro_f1": "Macro-F1",
    "auto_share": "Auto-labelled",
    "auto_accuracy": "Of those, right",
}
TIMELINE = (
    "Timelines, over all labelled time: {timeline_accuracy:.1%} accuracy, {timeline_macro_f1:.1%} macro-F1, "
    "{misallocated:.1%} of minutes misallocated, {bout_ratio:.2f} times the true bouts."
)


def demo(flags: Sequence[str]) -> None:
    if "--annotate" in flags:
        practise([flag for flag in flags if flag != "--annotate"])
        return
    if "--serve" in flags:
        from har_al.cli.serve import demonstrate

        demonstrate([flag for flag in flags if flag != "--serve"])
        return
    settings = from_flags(RunSettings, flags, "har-al demo [--annotate | --serve]", data=demo_data(), out=DEMO_OUT)
    settings.trainer.lead(lambda: _run_and_print(Simulation(settings), "Answers"))


def run(flags: Sequence[str]) -> None:
    settings = from_flags(RunSettings, flags, "har-al run")
    settings.trainer.lead(lambda: _run_and_print(Simulation(settings), "Answers"))


def train(flags: Sequence[str]) -> None:
    settings = from_flags(TrainSettings, flags, "har-al train")
    settings.trainer.lead(lambda: _run_and_print(Training(settings), "Labelled windows"))


def pretrain(flags: Sequence[str]) -> None:
    flags = list(flags)
    second = flags.index("--data") + 2 if "--data" in flags else len(flags)
    if second < len(flags) and not flags[second].startswith("-"):
        flags.insert(second, "--more-data")
    settings = from_flags(PretrainSettings, flags, "har-al pretrain")
    settings.trainer.lead(lambda: print(f"Model: {fit_representation(settings)}"))


def _run_and_print(experiment: Experiment[Any], counted: str) -> None:
    experiment.run()
    table = Table(box=box.SIMPLE_HEAD)
    for heading in (counted, *_COLUMNS.values()):
        table.add_column(heading, justify="right")
    for row in summary(hold_last(experiment.points)).iter_rows(named=True):
        table.add_row(str(row["answers"]), *("-" if row[name] is None else f"{row[name]:.1%}" for name in _COLUMNS))
    smoothed = Score.mean(trial.smoothed for trial in experiment.results.trials)
    for name, mean in {"smoothed": smoothed, "all labels": Score.mean(experiment.results.all_labels.values())}.items():
        if mean:
            table.add_row(name, f"{mean.accuracy:.1%}", f"{mean.macro_f1:.1%}")
    if experiment.dataset.note:
        print(experiment.dataset.note)
    Console().print(table)
    for last in summary(hold_last(experiment.points)).tail(1).drop_nulls("bout_ratio").iter_rows(named=True):
        print(TIMELINE.format(**last))
    print(f"Model:  {experiment.out / MODEL}")
    print(f"Report: {experiment.out / REPORT}")
