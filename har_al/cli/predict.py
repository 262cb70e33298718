"""`har-al predict`: label recordings with a saved model."""

from collections.abc import Sequence

from har_al import deploy
from har_al.models import Model
from har_al.parsing import Parser, explained, underscored
from har_al.parts import describe
from har_al.signals import Wear


def predict(flags: Sequence[str]) -> None:
    parser = Parser.of("har-al predict", "MODEL DATA --out FILE [settings]")
    parser.add_argument("model", help="A checkpoint, or a run's folder.")
    parser.add_argument("data", help="A folder or file of recordings.")
    parser.add_argument(
        "--out", required=True, metavar="FILE", help="A CSV file, or .eaf (ELAN) or .json (Label Studio)."
    )
    parser.add_argument("--bouts", action="store_true", help="Merge neighbouring windows that have the same label.")
    parser.add_argument("--vote", action="store_true", help="Smooth by a majority vote. Confidence is then its share.")
    parser.add_argument("--minutes", metavar="FILE", help="A CSV file for each activity's minutes by person and day.")
    parser.add_argument("--timeline", metavar="FILE", help="A .png, .svg or .pdf file for a figure of those days.")
    parser.add_argument("--features", metavar="FILE", help="A CSV file for the features that an exported model reads.")
    parser.add_argument("--trust", nargs="+", default=[], help="Classes from outside har-al that the model may use.")
    added: set[str | int] = {"model", "data", "out", "bouts", "vote", "minutes", "timeline", "features", "trust"}
    added |= {"keep_rows", "wear"}
    parser.add_argument(
        "--wear", type=Wear | None, help="The rule for unworn time; null for none. By default, the model's."
    )
    parser.add_function_arguments(deploy.predict, skip=added, as_group=False)
    with explained():
        given = parser.parse_args(underscored(flags))
        parser.set_defaults(wear=describe(Model.load(given.model, given.trust).wear))
        settings = vars(parser.instantiate(parser.parse_args(underscored(flags))))
    count = deploy.predict(**settings, keep_rows=False)["rows"].sum()
    print(f"{count:,} {'bouts' if settings['bouts'] else 'windows'} labelled: {settings['out']}")
