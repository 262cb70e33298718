import pytest
import torch

from har_al import ActiveLoop, InputError, Recipe
from har_al.datasets.simulated.free_living import simulate_days
from har_al.experiments import SimulatedAnnotator
from har_al.labellers import StepsAndGPS
from har_al.learners import Correction, Network, TrainerSettings, TrainingData
from har_al.learners.bodies import Identity
from har_al.learners.correction import Corrected, parent_of
from har_al.learners.data import Examples

KNOWN = ["sitting", "walking", "lying"]
SIT, SLOW, BRISK, OTHER = range(4)
CENTRES = torch.tensor([[1.0, 0, 0, 0], [0, 1, 0.3, 0], [0, 1, -0.3, 0], [1, 0, 0, 1]])
GROUP = torch.arange(4).repeat_interleave(30)
INPUTS = CENTRES[GROUP] + 0.03 * torch.randn(120, 4, generator=torch.Generator().manual_seed(0))


def start(classes, alike=()):
    """A prior that says sitting for the first and the last group, and walking for the others."""
    prior = Network(Identity(2), 3)
    prior.head.weight.data = torch.tensor([[8.0, 0], [0, 8], [4, 0]])
    return Corrected.of(prior, 2, KNOWN, Correction().parents_of(classes, KNOWN), alike)


def labels_after(classes, answers):
    """The commonest label of each group, after an answer for one window of some of them."""
    data = TrainingData(INPUTS, len(classes))
    ids, labels = torch.tensor([(30 * group, classes.index(name)) for group, name in answers.items()]).T
    data.labelled = Examples(ids, labels, torch.ones(len(ids)))
    predicted = Correction().fit(data, TrainerSettings(), start(classes)).predict(INPUTS).argmax(dim=1)
    return [classes[at] for at in predicted.view(4, -1).mode().values]


def test_an_answer_leaves_unlike_windows_to_the_prior():
    assert labels_after(KNOWN, {SIT: "sitting"}) == ["sitting", "walking", "walking", "sitting"]


def test_one_answer_for_each_splits_a_class_and_adds_one():
    classes = ["sit", "slow_walk", "brisk_walk", "yoga"]
    assert labels_after(classes, dict(enumerate(classes))) == classes


def test_enough_answers_overrule_a_confident_prior():
    data, ids = TrainingData(INPUTS, 3), torch.arange(0, 120, 2)
    truth = torch.tensor([0, 1, 1, 2])[GROUP]
    data.labelled = Examples(ids, truth[ids], torch.ones(len(ids)))
    assert Correction().fit(data, TrainerSettings(), start(KNOWN)).predict(INPUTS).argmax(dim=1).equal(truth)


@pytest.mark.parametrize("spread", [False, True])
def test_a_long_stretch_of_one_class_leaves_the_other_classes_to_the_prior(spread):
    classes, ids = [*KNOWN, "sleep"], torch.arange(90, 110)
    data = TrainingData(INPUTS, 4)
    data.labelled = Examples(ids, torch.full((20,), 3), torch.full((20,), 500.0))
    if spread:
        data.pseudo_labelled = Examples(torch.arange(90), torch.full((90,), 3), torch.ones(90))
    predicted = Correction().fit(data, TrainerSettings(), start(classes)).predict(INPUTS).argmax(dim=1)
    assert predicted.equal(torch.tensor([0, 1, 1, 3])[GROUP])


def test_a_class_that_is_left_out_goes_to_one_that_is_alike():
    probs = start(["walking", "lying"], [("lying", "sitting")]).predict(INPUTS)
    assert probs.argmax(dim=1).equal(torch.tensor([1, 0, 0, 1])[GROUP])


@pytest.mark.parametrize("name", ["sit_to_lie", "not walking", "sidewalk", "situps", "running"])
def test_a_name_that_only_resembles_a_known_class_is_new(name):
    assert parent_of(name, KNOWN) is None


def test_mistakes_in_the_settings_are_named():
    with pytest.raises(InputError, match="names 'walk', but the model knows"):
        Correction({"gehen": "walk"}).parents_of(["gehen"], KNOWN)
    with pytest.raises(InputError, match="--init-from"):
        Correction().fit(TrainingData(INPUTS, 3), TrainerSettings())


def test_weak_labels_are_a_prior_too_and_answers_add_a_class_that_they_lack():
    days = simulate_days(people=2, days=1, minutes=30)
    recipe = Recipe(learner=Correction(), weak_labeller=StepsAndGPS())
    loop = ActiveLoop(days.windows(overlap=0), days.classes, recipe=recipe)
    truth = days.labels.on(loop.windows, days.classes)

    def recall(name):
        return (loop.labels()["label"].filter(truth.pure & (truth.majority == days.classes.index(name))) == name).mean()

    assert (recall("walking") > 0.9, recall("standing")) == (True, 0)
    loop.tell(*SimulatedAnnotator(truth, days.classes).first_examples(6))
    assert (recall("walking") > 0.9, recall("standing") > 0.5) == (True, True)
