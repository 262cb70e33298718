"""`har-al intensity`: count a recording's minutes at each level of intensity."""

from collections.abc import Sequence

from har_al.parsing import Parser, explained, underscored
from har_al.signals.intensity import CUT_POINTS, LEVELS, placement_of
from har_al.study import intensity as minutes


def intensity(flags: Sequence[str]) -> None:
    parser = Parser.of("har-al intensity", "FILE --model NAME --out FILE [settings]")
    parser.add_argument("file", help="A device's file, such as a .cwa, or a table of samples.")
    parser.add_argument("--model", default="wrist", metavar="NAME", help=f"One of {', '.join(CUT_POINTS)}.")
    parser.add_argument("--out", required=True, metavar="FILE", help="The CSV file to write.")
    parser.add_function_arguments(minutes.intensity, skip={"file", "model", "out"}, as_group=False)
    with explained():
        settings = vars(parser.instantiate(parser.parse_args(underscored(flags))))
    found = minutes.intensity(**settings)["level"]
    counts = [f"{(found == level).sum():,} {level}" for level in LEVELS]
    if found.has_nulls():
        counts.append(f"{found.null_count():,} without data and written as sedentary")
    print(f"Minutes, by the {settings['model']} cut points: {', '.join(counts)}. They are in {settings['out']}")
    print(f"These cut points hold only for a sensor on the {placement_of(settings['model'])}.")
