"""Fully connected networks as a PMML `NeuralNetwork`."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from torch import Tensor, nn

from har_al.deploy.pmml.elements import TARGET, apply, derived, element, weighted_sum
from har_al.deploy.pmml.preprocessing import Preprocessing

_ACTIVATIONS = {nn.Identity: "identity", nn.Sigmoid: "logistic", nn.Tanh: "tanh", nn.ReLU: "rectifier"}


def network(
    layers: Sequence[nn.Module], preprocessing: Preprocessing, classes: Sequence[str]
) -> tuple[Element, list[Element]]:
    """Build the PMML `NeuralNetwork`, and return it with the derived fields that it reads.

    PMML's neurons can't normalise a layer. In har-al's MLP, the hidden layers are therefore derived fields.
    """
    linears = [(one.weight.detach().double(), one.bias.detach().double()) for one in layers if type(one) is nn.Linear]
    linears[0] = linears[0][0] @ preprocessing.mixing.T, linears[0][1]
    norms = [layer for layer in layers if isinstance(layer, nn.LayerNorm)]
    activations = [_ACTIVATIONS[type(layer)] for layer in layers if type(layer) in _ACTIVATIONS]

    fields, definitions = preprocessing.fields, preprocessing.scaling()
    for depth, norm in enumerate(norms):
        fields, more = _normalised_layer(depth, fields, *linears[depth], norm)
        definitions += more

    ids = [str(number) for number in range(len(fields))]
    inputs = (element("NeuralInput", derived(field), id=id_) for id_, field in zip(ids, fields, strict=True))
    model = element("NeuralNetwork", element("NeuralInputs", *inputs), activationFunction="identity")
    for depth in range(len(norms), len(linears)):
        last = depth == len(activations)
        settings = {"normalizationMethod": "softmax"} if last else {"activationFunction": activations[depth]}
        neurons = _neurons(depth, ids, *linears[depth])
        model.append(element("NeuralLayer", *neurons, **settings))
        ids = [neuron.attrib["id"] for neuron in neurons]
    model.append(element("NeuralOutputs", *map(_output, ids, classes)))
    return model, definitions


def _normalised_layer(
    depth: int, inputs: list[str], weights: Tensor, biases: Tensor, norm: nn.LayerNorm
) -> tuple[list[str], list[Element]]:
    """Express Linear, LayerNorm and ReLU as derived fields. Return the outputs' names and all the definitions."""
    centred, outputs = ([f"{letter}{depth}[{unit}]" for unit in range(len(biases))] for letter in "ch")
    sums = zip(centred, (weights - weights.mean(dim=0)).tolist(), (biases - biases.mean()).tolist(), strict=True)
    definitions = [derived(weighted_sum(inputs, row, bias), name=name) for name, row, bias in sums]
    spread, variance = f"spread[{depth}]", apply("avg", *(apply("*", name, name) for name in centred))
    definitions.append(derived(apply("sqrt", apply("+", variance, norm.eps)), name=spread))
    for output, name, gain, bias in zip(outputs, centred, norm.weight.tolist(), norm.bias.tolist(), strict=True):
        value = apply("+", apply("*", gain, apply("/", name, spread)), bias)
        definitions.append(derived(apply("max", 0.0, value), name=output))
    return outputs, definitions


def _neurons(depth: int, inputs: list[str], weights: Tensor, biases: Tensor) -> list[Element]:
    return [
        element(
            "Neuron",
            *(element("Con", from_=id_, weight=f"{weight:.9g}") for id_, weight in zip(inputs, row, strict=True)),
            id=f"{depth}.{unit}",
            bias=bias,
        )
        for unit, (row, bias) in enumerate(zip(weights.tolist(), biases.tolist(), strict=True))
    ]


def _output(neuron: str, name: str) -> Element:
    is_class = element("NormDiscrete", field=TARGET, value=name)
    field = element("DerivedField", is_class, optype="categorical", dataType="string")
    return element("NeuralOutput", field, outputNeuron=neuron)
