import random

import pytest
import torch
from torch import nn
from torch.nn import functional

from har_al.learners import DeepConvLSTM, Encoder, Network, Perceptron, ResNet, Transformer, dropout_passes
from har_al.learners.dropout_passes import DropoutPasses
from har_al.learners.network import dropout_on


class Own(nn.Module):
    """A user's module, whose forward is given."""

    width = 6

    def __init__(self, forward, inplace=False):
        super().__init__()
        self.first = nn.Sequential(nn.Conv1d(3, 6, 3), nn.BatchNorm1d(6), nn.AdaptiveAvgPool1d(1), nn.Flatten())
        self.dropout, self.scale, self.rest = nn.Dropout(0.4, inplace), nn.Parameter(torch.rand(6)), forward

    def forward(self, signals):
        return self.rest(self, self.first(signals))


def keeps_its_output(self, values):
    self.kept = self.dropout(values)
    return self.kept


def adds_to_an_alias(self, values):
    alias = values
    values += self.dropout(values)
    return alias


SPLIT = {
    "perceptron": lambda: nn.Sequential(nn.Flatten(), Perceptron(96, (8, 6), 0.3)),
    "cnn": lambda: Encoder(3, (4, 6), 0.2),
    "resnet": lambda: ResNet(3, (4, 4, 6), dropout=0.2),
    "transformer": lambda: Transformer(3, 6, heads=2),
    "conv_lstm": lambda: DeepConvLSTM(3, 2, 6),
    "skips": lambda: Own(lambda self, x: x * self.scale + self.dropout(x).relu()),
    "keeps": lambda: Own(keeps_its_output),
}
WHOLE = {
    "branches": lambda: Own(lambda self, x: self.dropout(x if x.sum() > 0 else -x)),
    "in_place": lambda: Own(lambda self, x: self.dropout(x), inplace=True),
    "changes_shared": lambda: Own(lambda self, x: x.add_(self.dropout(x))),
    "alias": lambda: Own(adds_to_an_alias),
    "functional_first": lambda: Own(lambda self, x: self.dropout(functional.dropout(x, 0.5))),
    "constant_noise": lambda: Own(lambda self, x: self.dropout(x) + torch.randn(6)),
    "python_noise": lambda: Own(lambda self, x: self.dropout(x * random.uniform(-9, 9))),
}


def trained(body):
    torch.manual_seed(0)
    model, inputs = Network(body(), 3, width=6), torch.randn(9, 3, 32)
    nn.init.normal_(model.head.weight)
    with torch.no_grad():
        model(3 * inputs + 1)  # BatchNorm gets statistics of its own.
    return model.eval(), inputs


@pytest.mark.parametrize(
    ("name", "same_masks"), [*((name, False) for name in SPLIT | WHOLE), ("cnn", True), ("skips", True)]
)
def test_the_passes_are_those_of_a_plain_loop(name, same_masks, monkeypatch):
    monkeypatch.setattr(dropout_passes._SplitModel, "draw_masks_in_bulk", lambda self: None)
    model, inputs = trained((SPLIT | WHOLE)[name])
    before, results = {key: one.clone() for key, one in model.state_dict().items()}, []
    with dropout_on(model, same_masks), torch.no_grad():
        (passes := DropoutPasses(model, 3, same_masks))(inputs)
        for run in (passes, lambda inputs: torch.stack([model(inputs) for _ in range(3)])):
            torch.manual_seed(1), random.seed(1)
            results.append(run(inputs))
    torch.testing.assert_close(*results)
    assert not results[0][0].allclose(results[0][1])
    assert (passes._parts is not None) == (name in SPLIT)
    torch.testing.assert_close(model.state_dict(), before)
    assert isinstance(getattr(model.body, "kept", inputs), torch.Tensor)


def test_the_layers_before_the_first_dropout_run_once():
    (model, inputs), rows = trained(SPLIT["skips"]), []
    model.body.first[0].register_forward_hook(lambda layer, given, result: rows.append(len(result)))
    with dropout_on(model):
        DropoutPasses(model, 10)(inputs)
    assert rows.count(len(inputs)) == 1


def test_masks_that_are_drawn_in_bulk_are_independent_and_follow_the_seed():
    def drawn(seed):
        torch.manual_seed(seed)
        with dropout_on(model := nn.Sequential(nn.Dropout(0.3))):
            return DropoutPasses(model, 2)(torch.ones(20_001, 3))

    values = drawn(0)
    assert values.unique().tolist() == pytest.approx([0, 1 / 0.7], rel=1e-4)
    assert float(values.mean()) == pytest.approx(1, abs=0.01)
    torch.testing.assert_close(values.mT.flatten(0, 1).corrcoef(), torch.eye(6), atol=0.03, rtol=0)
    assert (drawn(0).equal(values), drawn(1).equal(values)) == (True, False)
