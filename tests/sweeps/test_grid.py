import pytest

from har_al import InputError
from har_al.learners import CNN, MLP, Linear, RandomForest
from har_al.queries import Margin, Random
from har_al.settings.config_file import read_config
from har_al.sweeps.grid import arms
from har_al.sweeps.plan import folder_name


@pytest.fixture
def read(tmp_path):
    def read(text, *flags):
        (tmp_path / "sweep.yaml").write_text(f"data: watch\n{text}", encoding="utf-8")
        return {
            name: arm.settings for name, arm in arms(read_config(tmp_path / "sweep.yaml"), "", flags, "out").items()
        }

    return read


def test_each_variant_meets_each_point_of_the_grid(read):
    found = read("variants: {ours: , trees: {preset: forest}}\ngrid: {query: [Random, Margin], seed: [3, 4]}")
    assert {name: (type(one.learner), one.query, one.seeds) for name, one in found.items()} == {
        f"{variant}, query={type(query).__name__}": (learner, query, (3, 4))
        for variant, learner in (("ours", Linear), ("trees", RandomForest))
        for query in (Random(), Margin())
    }


def test_precedence_runs_from_the_preset_to_the_flags(read):
    text = "preset: forest\nquery: Random\nbudget: 20\npasses: 2\nvariants: {a: {passes: 3}, b: {preset: mlp}}"
    a, b = read(text, "--budget", "30").values()
    assert (a.learner, a.query, a.passes, a.budget) == (RandomForest(), Random(), 3, 30)
    assert (type(b.learner), b.query, b.passes, b.budget) == (MLP, Random(), 2, 30)


def test_a_part_s_setting_may_stand_above_the_choice_of_part(read):
    found = read("learner.steps: 7\ngrid: {learner: [MLP, CNN]}")
    assert [one.learner for one in found.values()] == [MLP(steps=7), CNN(steps=7)]


def test_names_are_as_written_and_outlive_a_change_of_order(read):
    assert list(read("variants: {no: , 1.10: }")) == ["no", "1.10"]
    for grid in ("{labeller: [null], error-rate: [0.1]}", "{error_rate: [0.1], labeller: [null]}"):
        assert list(read(f"grid: {grid}")) == ["error_rate=0.1, labeller=null"]


def test_any_name_has_a_folder_of_its_own():
    names = ["a b", "a-b", "a/b", "..", ".", "-rf", "a\nb", "歩く", "歩" * 200, "歩" * 201, "%j", "$(id)"]
    folders = [folder_name(name) for name in names]
    assert len(set(folders)) == len(names)
    assert all(one.replace("-", "").isalnum() and one[0] != "-" and len(one.encode()) < 255 for one in folders)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gird: {query: [Random]}", "Unknown setting 'gird'. Did you mean 'grid'"),
        ("strategies: [Random]", "Did you mean 'query'"),
        ("grid: {qeury: [Random]}", "grid: Unknown setting 'qeury'. Did you mean 'query'"),
        ("grid: {query: Random}", "query needs a list of values"),
        ("grid: {query: []}", "query needs a list of values"),
        ("grid: [query]", "Give each setting a list"),
        ("grid: {query: [Random, Random]}", "'query=Random' is there twice"),
        ("grid: {query: [Random, Margn]}", "In 'query=Margn'.*no class 'Margn'"),
        ("grid: {error_rate: [0, 2]}", "In 'error_rate=2'.*from 0 to 1"),
        ("grid: {preset: [forrest]}", "no preset 'forrest'"),
        ("grid: {preset: [[forest]]}", "no preset"),
        ("grid: {workers: [1, 2]}", "belongs at the top"),
        ("query: [Random, Margin]", "To vary query, put its list under `grid`"),
        ("seeds: 5", "doesn't count them"),
        ("variants: [a, b]", "Give each a name"),
        ("variants: {a: Margin}", "a: Expected settings"),
        ("variants: {a: {query: Margin}}\ngrid: {query: [Random]}", "Both the grid and the variant 'a' set query"),
        (f"grid: {{budget: {[*range(40)]}, passes: {[*range(40)]}}}", "1,600 combinations"),
    ],
)
def test_a_near_miss_is_explained(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_flag_may_not_flatten_the_grid(read):
    with pytest.raises(InputError, match="The sweep varies query"):
        read("grid: {query: [Random, Margin]}", "--query", "Coverage")
