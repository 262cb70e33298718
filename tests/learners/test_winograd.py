import pytest
import torch
from torch import nn

from har_al.learners.backbones import winograd
from har_al.learners.backbones.invariant import InvariantResNet, compressed, embedded


@pytest.fixture
def network():
    torch.manual_seed(0)
    network = InvariantResNet((6, 9, 16))
    for layer in (one for one in network.modules() if isinstance(one, nn.BatchNorm2d)):
        for values in (*layer.parameters(), layer.running_mean, layer.running_var):
            nn.init.uniform_(values, 0.2, 1)
    return network.eval()


@pytest.mark.parametrize("shape", [(131, 3, 128), (33, 6, 77), (32, 3, 2)])
@torch.no_grad()
def test_it_gives_what_the_layers_do_also_after_a_change_of_weights(network, shape):
    signals = torch.randn(shape)
    torch.testing.assert_close(embedded(network, signals), network(signals))
    network.network.stem[1].weight.data *= 2
    torch.testing.assert_close(embedded(network, signals), network(signals))


def test_it_is_used_only_to_evaluate_in_float32(network, monkeypatch):
    calls, signals = [], torch.randn(40, 3, 32)
    monkeypatch.setattr(winograd, "sequence", lambda layers, inputs: calls.append(1) or layers.sequence(inputs))
    assert embedded(network, signals).requires_grad
    with torch.no_grad():
        with torch.autocast("cpu"):
            embedded(network, signals)
        network.network.stages[0][-1].train()  # As for MC dropout.
        embedded(network, signals)
        assert not calls
        embedded(network.eval(), signals)
    assert calls


def test_the_compression_is_asinh_with_its_gradient():
    values = torch.tensor([-160, -1, -1e-4, 0, 1e-4, 0.3, 160], requires_grad=True)
    torch.testing.assert_close(compressed(values), values.asinh(), atol=2e-7, rtol=1e-6)
    torch.testing.assert_close(*(torch.autograd.grad(one(values).sum(), values) for one in (compressed, torch.asinh)))
