"""Config files as people save them, and the limits on what they may hold."""

import json
import random

import pytest
import yaml

from har_al import InputError
from har_al.experiments.settings import RunSettings
from har_al.parsing import check_yaml
from har_al.parts import describe
from har_al.readers.labels.coding import Coding
from har_al.settings.loading import from_flags, from_keywords


@pytest.fixture
def parse(tmp_path):
    def parse(text="", *flags, encoding="utf-8"):
        (tmp_path / "my.yaml").write_bytes(text.encode(encoding))
        return from_flags(RunSettings, ["--data=d", "--out=o", f"--config={tmp_path / 'my.yaml'}", *flags], "har-al")

    return parse


@pytest.mark.parametrize("seed", range(8))
def test_any_way_of_saving_gives_the_same_settings(parse, seed):
    rng = random.Random(seed)
    given = {
        "budget": rng.randrange(10, 99),
        "error_rate": 10.0 ** -rng.randrange(1, 9),
        "project": rng.choice(["día", "a: b", "no", "010"]),
        "coding": {"rename": {"01": "sit", "no": "=x", "1.10": "<b>"}, "ignore": ["9", "off"], "margin": 2.0},
    }
    style = {"default_flow_style": rng.random() < 0.5, "indent": rng.choice([2, 4]), "explicit_start": seed % 2}
    style |= {"allow_unicode": rng.random() < 0.5, "sort_keys": rng.random() < 0.5, "width": rng.choice([20, 200])}
    text = json.dumps(given, indent=2) if seed % 4 == 0 else f"# Mine\n{yaml.safe_dump(given, **style)}"
    text = text.replace("\n", rng.choice(["\n", "\r\n", "  \n"]))
    found = describe(parse(text, encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
    assert {name: found[name] for name in given} == given | {"coding": describe(Coding()) | given["coding"]}


def test_codes_and_numbers_are_read_as_a_person_means_them(parse):
    settings = parse(
        "budget: 050\ncoding:\n  rename: {010: no, 1.10: 3}\n  ignore: [off]\n  error: null\n  shift: -1:00"
    )
    assert settings.budget == 50
    assert settings.coding == Coding(rename={"010": "no", "1.10": "3"}, ignore=("off",), error=None, shift=-60)


def test_codes_from_flags_and_from_python(parse):
    flags = parse("", "--coding.rename={0: sit}", "--coding.ignore=9", "--coding.unlabelled=[10, x]").coding
    keywords = {"rename": {0: "sit"}, "ignore": 9, "unlabelled": [10, "x"]}
    for coding in (flags, from_keywords(RunSettings, None, None, data="d", out="o", coding=keywords).coding):
        assert [coding.class_of(code) for code in ("0", "9", "10", "x", "5")] == ["sit", None, None, None, "5"]
        assert coding.ignores("9")


DEEP = "[" * 5000 + "]" * 5000
DOUBLING = "[&a0 [x, x], " + ", ".join(f"&a{n + 1} [*a{n}, *a{n}]" for n in range(25)) + "]"
CHAINED = "[&a0 [x], " + ", ".join(f"&a{n + 1} [*a{n}]" for n in range(40)) + "]"


@pytest.mark.parametrize("place", ["in a file", "as text in a file", "as a flag"])
@pytest.mark.parametrize(
    ("value", "limit"),
    [(DEEP, "32 levels"), (CHAINED, "32 levels"), (DOUBLING, "100,000 values"), ("&a [*a]", "100,000 values")],
    ids=["deep", "chained", "doubling", "circular"],
)
def test_the_limits_hold_wherever_yaml_is_read(parse, value, limit, place):
    words = {"in a file": [f"learner: {value}"], "as text in a file": [f"learner: '{value}'"]}
    with pytest.raises(InputError, match=f"line 1: .* limited to {limit}") as refusal:
        parse(*words.get(place, ["", f"--learner={value}"]))
    assert len(str(refusal.value)) < 300


def test_what_is_within_the_limits_passes(parse):
    check_yaml("[" * 32 + "]" * 32, "")
    with pytest.raises(InputError, match="32 levels"):
        check_yaml("[" * 33 + "]" * 33, "")
    assert parse("seeds: &both [4, 5]\nbatch: *both").batch == (4, 5)
