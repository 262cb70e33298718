"""`har-al replay`: send recordings to the phone server, as a phone would."""

from collections.abc import Sequence
from dataclasses import fields, replace

from har_al.datasets import load
from har_al.errors import first_few, require
from har_al.parsing import Parser, explained, underscored
from har_al.readers import Reading
from har_al.serve import replay as player


def replay(flags: Sequence[str]) -> None:
    parser = Parser.of("har-al replay", "DATA ADDRESS [settings]")
    parser.add_argument("data", help="A file or folder of recordings, or a data set's name such as simulated-days.")
    parser.add_argument("address", help="A push address that `har-al serve` printed.")
    parser.add_argument("--person", metavar="NAME", help="Whose recordings to play, if there are several people's.")
    parser.add_argument("--channels", nargs="+", help="The sensor to play, by its prefix. By default, the first.")
    parser.add_argument("--labels", metavar="FILE", help="Labels for --answer, in place of the data's own.")
    parser.add_argument("--reading", type=Reading, default=Reading(), help="What to assume where a file is unclear.")
    parser.add_class_arguments(player.Replay, as_group=False)
    with explained():
        given = parser.instantiate(parser.parse_args(underscored(flags)))
    how = player.Replay(**{field.name: given[field.name] for field in fields(player.Replay)})
    dataset = load(given.data, channels=given.channels, labels=given.labels, reading=given.reading, calibrate=False)
    if given.person:
        require(given.person in dataset.people, f"--person must be one of {first_few(dataset.people)}.")
        own = tuple(recording for recording in dataset.recordings if recording.person == given.person)
        dataset = replace(dataset, recordings=own, labels=dataset.labels.within(own))
    sent = player.replay(dataset, given.address, how)
    answers = f" and {sent.answers} answers" if how.answer else ""
    print(f"Sent {sent.messages:,} messages{answers}, of {first_few([one.name for one in dataset.recordings])}.")
