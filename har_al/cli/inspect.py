"""`har-al inspect`: print how a file or folder is read."""

import json
import shlex
from collections.abc import Iterator, Sequence

from har_al.errors import first_few, require
from har_al.parsing import Parser, explained, underscored
from har_al.reports import inspection
from har_al.reports.inspection import Facts


def inspect(flags: Sequence[str]) -> None:
    parser = Parser.of("har-al inspect", "DATA [--labels FILE] [--json] [--plot FILE] [settings]")
    parser.add_argument("data", help="A file or folder of recordings, a data set's name, a label file or a model.")
    parser.add_argument("--json", action="store_true", help="Print JSON.")
    parser.add_argument("--channels", nargs="+", help="The channels to read, by name or prefix.")
    parser.add_argument("--plot", metavar="FILE", help="A .png, .svg or .pdf file to draw the signals in.")
    parser.add_argument("--labels", metavar="FILE", help="A label file or folder, to show how it falls on the data.")
    parser.add_function_arguments(inspection.inspect, skip={"data", "channels", "plot", "labels"}, as_group=False)
    with explained():
        settings = vars(parser.instantiate(parser.parse_args(underscored(flags))))
    as_json = settings.pop("json")
    facts = inspection.inspect(**settings)
    print(json.dumps(facts, indent=2) if as_json else "\n".join(_lines(facts)))
    require(not facts["errors"], f"{len(facts['errors'])} of the files can't be read, as listed above.")


def _lines(facts: Facts) -> Iterator[str]:
    described = _described if "samples" in facts else _described_model if "parts" in facts else _described_labels
    for one in facts.get("recordings", [facts]):
        yield one["name"]
        yield from (f"  {title:<13}{text}" for title, text in described(one) if text)
        yield ""
    if "recordings" in facts:
        people = {one["person"] for one in facts["recordings"]}
        yield f"Recordings: {len(facts['recordings'])}. People: {len(people)}. In all: {_lasting(facts['duration_s'])}."
    yield from (f"Note: {note}" for note in facts["notes"])
    yield from (f"Not read: {error}" for error in facts["errors"])


def _described(one: Facts) -> Iterator[tuple[str, object]]:
    rate, measured = one["rate_hz"], one["measured_rate_hz"]
    yield "Format", one["format"]
    yield "Person", one["person"]
    yield "Rate", f"{rate:g} Hz" + (f", which its clock makes {measured:g} Hz" if measured != rate else "")
    yield "Start", (one["start"] or "no clock").replace("T", " ")
    yield "Duration", f"{_lasting(one['duration_s'])}, {one['samples']:,} samples"
    yield "Channels", ", ".join(one["channels"])
    notes = {sensor: " without gravity" for sensor, has_gravity in one["gravity"].items() if not has_gravity}
    yield "Stored as", ", ".join(f"{name} in {unit}{notes.get(name, '')}" for name, unit in one["units"].items())
    yield "Mean", ", ".join(f"{mean:.3f}" for mean in one["mean"].values()) + " (in g and rad/s)"
    yield "Vertical", ", ".join(f"{axis or 'no axis'} of {sensor}" for sensor, axis in one["vertical"].items())
    idle = set(map(tuple, one["idle_sleep"]))
    yield "Gaps", _stretches([gap for gap in one["gaps"] if tuple(gap) not in idle]) or "none"
    yield "Idle sleep", _stretches(one["idle_sleep"])
    for sensor, spans in one["unworn"].items():
        yield "Looks unworn", spans and f"{sensor}: {_stretches(spans)}"
    yield "Labels", ", ".join(f"{label} ({_lasting(seconds)})" for label, seconds in one["labels"].items())
    yield "Labelled", _coverage(one)
    yield "GPS fixes", one["gps_fixes"]
    yield "Steps", one["steps"]
    yield from (("Guessed", guess) for guess in one["guesses"])
    yield from (("Warning", warning) for warning in one["warnings"])


def _described_labels(one: Facts) -> Iterator[tuple[str, object]]:
    yield "Format", one["format"]
    yield "Labels", ", ".join(f"{label} ({rows:,} row{'s' * (rows > 1)})" for label, rows in one["labels"].items())
    parts = {"recording": "recording or person", "end_date": "end date", "zone": "time zone"}
    yield "Columns", ", ".join(f"'{name}' as {parts.get(part, part)}" for part, name in one["columns"].items())
    yield "Times", f"{one['times']}, from {one['first']} to {one['last']}"
    yield "About", first_few(one["names"])
    yield from (("Guessed", guess) for guess in one["guesses"])
    yield "Next", f"To see how they fall on the recordings: har-al inspect DATA --labels {shlex.quote(one['name'])}"


def _described_model(one: Facts) -> Iterator[tuple[str, object]]:
    signals = (
        "any accelerometer" if one["any_accelerometer"] else f"{', '.join(one['channels'])} at {one['rate_hz']:g} Hz"
    )
    yield "Format", one["format"]
    yield "Reads", f"{signals}, in windows of {one['window_samples'] / one['rate_hz']:g} s"
    yield "Classes", ", ".join(one["classes"]) or "none: it is only pretrained"
    yield "Parts", ", ".join(f"{name} ({role})" for role, name in one["parts"].items())
    yield "Own code", one["trust"] and f"It needs --trust {' '.join(one['trust'])}"
    yield "Made by", _origin(one["origin"])
    yield "Learned from", _training(one["training"])
    yield "Built on", one["started_from"]
    yield "Pretrained", ", ".join(one["pretrained_on"])
    if one["raw_windows"]:
        yield "Signals", f"{one['raw_windows']:,} raw windows of the training data, for replay"
    else:
        rows = f", but the features of {one['feature_rows']:,}, for replay" * bool(one["feature_rows"])
        yield "Signals", f"no raw windows{rows}"
    if one["raw_windows"] or one["feature_rows"]:
        yield "To share", f"har-al export {shlex.quote(one['name'])} --out shared.ckpt leaves them out"


def _origin(origin: Facts) -> str:
    """Say which command and release made a model, and on which data.

    >>> _origin({"command": "run", "data": "hapt", "people": 21, "recordings": 43, "release": "0.3.0"})
    'har-al 0.3.0, run, on hapt (people: 21, recordings: 43)'
    """
    if "release" not in origin:
        return ""
    counts = f"(people: {origin['people']:,}, recordings: {origin['recordings']:,})"
    parts = f"har-al {origin['release']}", origin.get("command"), f"on {origin.get('data', 'data')} {counts}"
    return ", ".join(filter(None, parts))


def _training(record: Facts) -> str:
    counted = {"answers": "answers", "checks": "spot checks", "imported": "imported labels"}
    named = {"labeller": "pseudo-labels of", "weak_labeller": "weak labels of"}
    sources = [f"{record[key]:,} {title}" for key, title in counted.items() if record.get(key)]
    sources += [f"{title} {record[key]}" for key, title in named.items() if record.get(key)]
    lacking = f"; nothing for {', '.join(record['unlearned'])}" if record.get("unlearned") else ""
    return ", ".join(sources + ["an earlier model"] * bool(record.get("continued"))) + lacking


def _coverage(one: Facts) -> str:
    """Describe the share of a recording that is labelled, and its first few bouts."""
    if not (bouts := one["labelled"]):
        return ""
    listed = [f"{label} from {_lasting(start)} to {_lasting(end)}" for start, end, label in bouts[:3]]
    more = [f"and {len(bouts) - 3:,} more, to {_lasting(bouts[-1][1])}"] * (len(bouts) > 3)
    return f"{sum(one['labels'].values()) / one['duration_s']:.0%} of the time: {'; '.join([*listed, *more])}"


def _stretches(spans: Sequence[Sequence[float]]) -> str:
    """Describe the first few stretches of time, each by its length and its start.

    >>> _stretches([(0, 6), (7200, 9000)])
    '6 s at 0 s; 30 min at 2 h'
    """
    listed = "; ".join(f"{_lasting(end - start)} at {_lasting(start)}" for start, end in spans[:4])
    total = _lasting(sum(end - start for start, end in spans))
    return listed + (f"; and {len(spans) - 4} more, {total} in all" if len(spans) > 4 else "")


def _lasting(seconds: float) -> str:
    """Write a duration in its two largest units, and at least to the minute.

    >>> _lasting(5.049), _lasting(176), _lasting(90_000)
    ('5.05 s', '2 min 56 s', '1 d 1 h')
    """
    if seconds < 60:
        return f"{seconds:.3g} s"
    whole = round(seconds)
    parts = [(whole // 86_400, "d"), (whole // 3600 % 24, "h"), (whole // 60 % 60, "min"), (whole % 60, "s")]
    first = next(at for at, (count, _) in enumerate(parts) if count)
    return " ".join(f"{count} {unit}" for count, unit in parts[first : max(3, first + 2)] if count)
