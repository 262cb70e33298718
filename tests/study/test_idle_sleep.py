"""An ActiGraph's idle sleep counts in a study's tables, as unworn time or as a still activity."""

import polars as pl
import pytest
from writers import Motion, info, record, sample_records, zipped

import har_al
from har_al.active import Recipe
from har_al.representations import Features


def test_short_sleep_gets_a_still_class_and_long_sleep_is_not_worn(study, tmp_path):
    data = har_al.load(study, channels=["acc"])
    windows = data.windows()
    majority, pure = data.labels.on(windows, data.classes)
    loop = har_al.ActiveLoop(
        windows, data.classes, tmp_path / "model", Recipe(representation=Features(), labeller=None)
    )
    loop.tell(pure.nonzero()[0], [data.classes[label] for label in majority[pure]])
    loop.save()

    _, start, _, _ = data.labels.table.filter(recording="p1", label="running").row(0)
    running = data.recordings[0].segments[0].samples[round(25 * start) + 25 :][:250]
    motion, log = Motion.random(0, 25)._replace(acc=running), []
    for minute in (0, 20):
        begun = motion.start.replace(hour=9, minute=minute, second=0)
        log += sample_records(motion._replace(start=begun))
    log.append(record(2, motion._replace(start=begun).unix[0] + 7200, bytes(2)))
    (tmp_path / "data").mkdir()
    (tmp_path / "data/anna.gt3x").write_bytes(zipped({"log.bin": b"".join(log), "info.txt": info(motion)}))

    har_al.summary(tmp_path / "model/model.ckpt", tmp_path / "data", tmp_path / "summary")
    day, quality = (pl.read_csv(tmp_path / f"summary/{name}.csv").row(0, named=True) for name in ("days", "quality"))
    assert (day["wear_minutes"], day["not_worn_minutes"]) == pytest.approx((20 + 1 / 6, 120 - 1 / 6), abs=0.01)
    assert day["minutes_sitting"] + day["minutes_standing"] == pytest.approx(20 - 1 / 6, abs=0.01)
    assert (quality["gaps"], quality["idle_sleep_minutes"]) == (0, pytest.approx(140 - 1 / 3, abs=0.01))
    bouts = har_al.predict(tmp_path / "model/model.ckpt", tmp_path / "data", bouts=True)
    assert bouts.select("start", "end", "label").row(-1) == (1210, 8400, "not_worn")
