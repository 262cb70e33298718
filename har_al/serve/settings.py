"""The settings of `har-al serve`, and its output folder: the lock, the stored settings and the organiser's token."""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from datetime import datetime, timedelta
from ipaddress import ip_address
from pathlib import Path
from typing import Any, ClassVar, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

from har_al.active import Recipe
from har_al.active.transfer import is_starter
from har_al.datasets.dataset import WINDOW
from har_al.errors import InputWarning, require
from har_al.files import write_text
from har_al.labellers import StepsAndGPS, WeakLabeller
from har_al.model_names import lasting_name
from har_al.models import Model
from har_al.parts import describe
from har_al.progress import log
from har_al.queries import Query, Scorer, Stream
from har_al.results.files import CONFIG
from har_al.serve.data_folder import SET_ASIDE
from har_al.serve.people import check_name, folded, new_token
from har_al.serve.readings import Span
from har_al.serve.recordings import CHANNELS, RATES, check_channels
from har_al.settings.config_file import PROVENANCE, VERSION, file_layers
from har_al.settings.loading import layer_flags, parse
from har_al.settings.output_folder import OUTPUTS, check_owner, claimed, store
from har_al.signals import Wear
from har_al.signals.channels import choose
from har_al.signals.windows import MIN_LENGTH
from har_al.stopping import StoppingRule
from har_al.study.served import ANSWERS, COMMAND, PEOPLE, RECORDINGS, SERVING

LOOPBACK = "127.0.0.1"
MOMENT = 10.0
"""The seconds in a moment, which is the unit of time in which the server counts activities and asks about them."""

NOT_STORED = ("out", "people", "host", "port", "tls_cert", "tls_key", "proxy")
"""The settings that apply to one run of the server only. All others carry over to the next run on the same folder."""
ORGANISER_TOKEN = f"{PEOPLE}/.organiser-token"

_OUTPUTS = (*OUTPUTS, RECORDINGS, SET_ASIDE, ANSWERS)


@dataclass(frozen=True, kw_only=True)
class ServeSettings(Recipe):
    """Receiving phones' recordings, and learning a model for each wearer.

    Args:
        out: The folder for all that the server stores, on a local disk. Giving the same one again resumes, with the
            same people and settings, except for those of the network.
        people: Names to enrol, unless they are enrolled already or were deleted. The organiser's page adds more.
        classes: The activities. By default those of `init_from` and of the weak labeller.
        channels: `acc`, or `acc gyro`. By default `acc`, or as in `init_from`.
        rate: The samples a second that the models read. By default 50, or as in `init_from`.
        window: Seconds in a window. By default 2.56, or as in `init_from`.
        retrain_minutes: A model is trained again after this much new recording, each answer, and when a phone stops.
        speeds_only: Keep the speeds of everyone's GPS fixes, and erase their positions, those stored earlier included.
        time_zone: Where days begin and end, such as Europe/London, until a wearer's page has told their own zone. By
            default, this machine's zone on the pages and UTC in a summary.
        host: The address to listen on. Any but loopback needs `tls_cert` or `proxy`.
        port: The port to listen on. 0 takes a free one.
        tls_cert: A PEM file with the certificate chain for `host`, to serve HTTPS.
        tls_key: A PEM file with its private key, unless `tls_cert` holds that too.
        proxy: The public https:// address of a reverse proxy that forwards to this server.
        max_message_kb: A larger message is refused.
        max_requests: The requests a second allowed for each token. A message counts once more for each 64 kB.
        query: When to ask the wearer: Stream, whose `per_day` is the budget and `hours` a usual day's recording.
        weak_labeller: The rule that labels without asking; null for none.
        remember: Rehearse the examples in `init_from`, so that personal models keep what it knows.
        rehearsal_weight: What each class of those examples weighs, against the wearer's average class. Less fits the
            wearer better, and more keeps more of the classes that they haven't done yet.
        stopping: Not used here: the daily budget limits the questions.
        wear: Not used by default, as the stretches trained on are too short for it.
    """

    usage: ClassVar[str] = "--people A B --out DIR [settings]"

    out: Path
    people: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    rate: float | None = None
    window: float | None = None
    retrain_minutes: float = 10.0
    speeds_only: bool = False
    time_zone: str | None = None
    host: str = LOOPBACK
    port: int = 8643
    tls_cert: str | None = None
    tls_key: str | None = None
    proxy: str | None = None
    max_message_kb: int = 2048
    max_requests: float = 50.0

    weak_labeller: WeakLabeller | None = StepsAndGPS()
    query: Query = Stream()
    remember: bool | None = True
    rehearsal_weight: float = 0.03
    stopping: StoppingRule | None = None
    wear: Wear | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.query, Scorer):
            object.__setattr__(self, "query", Stream(self.query))
        require(isinstance(self.query, Stream), "A wearer is asked as time passes: --query must be Stream or a scorer.")
        for name in self.people:
            check_name(name)
        for flag, names in (("people", self.people), ("classes", self.classes)):
            distinct = set(map(folded, names)) - {""}
            require(len(distinct) == len(names), f"--{flag} must all differ and none be empty, unlike {list(names)}.")
        for flag in ("retrain_minutes", "max_message_kb", "max_requests"):
            require(getattr(self, flag) > 0, f"--{flag.replace('_', '-')} must be above 0, not {getattr(self, flag)}.")
        require(
            self.time_zone is None or self.time_zone in available_timezones(),
            f"--time-zone is a name such as Europe/London, not '{self.time_zone}'.",
        )
        self._check_network()

    def _check_network(self) -> None:
        require(0 <= self.port < 2**16, f"--port must be from 0 to 65535, not {self.port}.")
        require(self.tls_cert or not self.tls_key, "--tls-key needs --tls-cert.")
        require(
            _is_loopback(self.host) or self.tls_cert or self.proxy,
            f"--host {self.host} would send tokens and locations over the network unencrypted. Give --tls-cert and "
            "--tls-key, or name the HTTPS reverse proxy in front of this server with --proxy https://ADDRESS.",
        )
        if self.proxy is not None:
            address = urlsplit(self.proxy)
            require(
                address.scheme == "https" and address.netloc and not (address.query or address.fragment),
                f"--proxy is the address that phones use, such as https://study.example.org, not '{self.proxy}'.",
            )

    def resolved(self) -> Self:
        """Return a checked copy of the settings, with the default classes, channels, rate and window filled in."""
        start = Model.load(self.init_from, self.trust) if self.init_from else None
        channels = choose(CHANNELS, self.channels, "A phone") if self.channels else start and start.channels
        check_channels(channels := channels or CHANNELS[:3], self.init_from if not self.channels else "--channels")
        rate = (start.rate if start else 50.0) if self.rate is None else self.rate
        window = (start.length / start.rate if start else WINDOW) if self.window is None else self.window
        require(RATES[0] <= rate <= RATES[1], f"--rate must be from {RATES[0]:g} to {RATES[1]:g}, not {rate:g}.")
        require(
            MIN_LENGTH / rate <= window <= MOMENT,
            f"--window must hold {MIN_LENGTH} samples and last at most {MOMENT:g} s, unlike {window:g} s.",
        )
        require(
            not start or (start.channels, start.rate, start.length) == (channels, rate, round(window * rate)),
            f"Leave out --channels, --rate and --window: {self.init_from} settles them.",
        )
        known = [*(start.classes if start else ()), *(self.weak_labeller.classes if self.weak_labeller else ())]
        classes = self.classes or tuple(dict.fromkeys(known))
        require(
            len({name.casefold() for name in classes}) == len(classes),
            f"The classes of {self.init_from} and of the weak labeller differ in letter case: {', '.join(classes)}. "
            "Match them with --weak-labeller.names.",
        )
        if start and is_starter(start):
            log.info("Phones send too little at a time to find which way is up, so postures are learned from answers.")
        elif start and start.classifier and not (start.memory and self.learner.continues(start.classifier)):
            mend = "Give the --learner that made it, and train it with --memory above 0."
            message = f"Personal models may forget what {self.init_from} knows. {mend}"
            warnings.warn(message, InputWarning, stacklevel=2)
        require(len(classes) > 1, "Name two or more activities with --classes.")
        path = self.init_from and lasting_name(Model.locate(self.init_from))
        return replace(self, classes=classes, channels=channels, rate=rate, window=window, init_from=path)

    @property
    def stream(self) -> Stream:
        assert isinstance(self.query, Stream)
        return self.query

    @property
    def window_samples(self) -> int:
        assert self.window
        assert self.rate
        return round(self.window * self.rate)

    @property
    def recipe(self) -> Recipe:
        return Recipe(**{field.name: getattr(self, field.name) for field in fields(Recipe)})

    def day_of(self, seconds: float, zone: str | None = None) -> Span:
        """The midnights before and after a time, all in seconds since 1970, in a wearer's zone or else the study's."""
        zone = zone or self.time_zone
        moment = datetime.fromtimestamp(seconds, ZoneInfo(zone) if zone else None)
        midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
        return midnight.timestamp(), (midnight + timedelta(days=1)).timestamp()


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def settings_from_flags(flags: Sequence[str], prog: str, **given: Any) -> ServeSettings:
    """Parse a command line, taking as defaults the settings that its folder was last served with."""
    preset, config, rest = layer_flags(flags)
    layers = [("", given), *file_layers(preset, config)]
    finder = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    finder.add_argument("--out", nargs="?", default=next((one["out"] for _, one in layers[::-1] if "out" in one), None))
    if out := finder.parse_known_args(rest)[0].out:
        out = Path(str(out)).expanduser()
        layers.insert(0, (f"{out / CONFIG}: ", check_owner(out, COMMAND, _OUTPUTS)))
    return parse(ServeSettings, layers, rest, prog)


@contextmanager
def open_folder(settings: ServeSettings) -> Iterator[str]:
    """Lock the folder, store the settings, and yield the organiser's token, which lasts until its file is deleted."""
    out = settings.out
    require(
        check_owner(out, COMMAND, _OUTPUTS) or settings.people,
        f"Name who takes part with --people A B, since {out} holds no earlier server's people.",
    )
    out.mkdir(mode=0o700, parents=True, exist_ok=True)
    with claimed(out, COMMAND, _OUTPUTS):
        init_from = settings.init_from and lasting_name(Model.locate(settings.init_from))
        config = describe(replace(settings, init_from=init_from))
        config = {name: value for name, value in config.items() if name not in NOT_STORED}
        store(config | {PROVENANCE: {"version": VERSION, "command": COMMAND}}, out)
        (out / PEOPLE).mkdir(mode=0o700, exist_ok=True)
        if not ((out / ORGANISER_TOKEN).exists() and (out / ORGANISER_TOKEN).read_text().strip()):
            write_text(out / ORGANISER_TOKEN, new_token())
        write_text(out / SERVING, "")
        yield (out / ORGANISER_TOKEN).read_text().strip()
