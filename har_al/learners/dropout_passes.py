"""Predict several times with dropout on, and do only once the work that comes before the first dropout."""

import copy
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import einops
import numpy as np
import torch
from torch import Tensor, fx, nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from har_al.learners.network import Dropout, dropout_layers
from har_al.learners.trainer import seeded

_FOLDED = {(nn.Conv1d, nn.BatchNorm1d), (nn.Conv2d, nn.BatchNorm2d)}
_LEVELS = 2**16
_Values = dict[fx.Node, Any]


class DropoutPasses:
    """Gives a model's probabilities, shaped (pass, window, class). Call it within `dropout_on(model, same_masks)`.

    The model is traced, and split at its first dropout. If it can't be, or if the parts don't give what the whole does
    on the first few windows, every pass runs the whole model.
    """

    def __init__(self, model: nn.Module, passes: int, same_masks: bool = False) -> None:
        self.model, self.passes, self.same_masks = model, passes, same_masks
        self._parts: _SplitModel | None = None
        self._is_traced = False

    @torch.no_grad()
    def __call__(self, inputs: Tensor) -> Tensor:
        if not self._is_traced:
            self._parts, self._is_traced = _split(self.model, inputs[:4]), True
            if self._parts and inputs.is_cpu and not self.same_masks:
                self._parts.draw_masks_in_bulk()
        if self._parts is None:
            return torch.stack([self.model(inputs.clone()) for _ in range(self.passes)])  # It may work in place.
        shared = self._parts.before(inputs)
        return torch.stack([self._parts.after(shared) for _ in range(self.passes)])


def _split(model: nn.Module, inputs: Tensor) -> "_SplitModel | None":
    with suppress(Exception), warnings.catch_warnings(action="ignore"), seeded(0):  # A forward may do anything.
        parts = _SplitModel(copy.deepcopy(model))
        shared = parts.before(inputs.clone())
        versions = _versions(shared)
        with seeded(1):
            found = parts.after(shared)
        with seeded(1):
            expected = model(inputs.clone())
        if _versions(shared) == versions and found.shape == expected.shape and found.allclose(expected, 1e-3, 1e-20):
            return parts
    return None


def _versions(values: _Values) -> list[Any]:
    """Counts that grow when one of these tensors is changed in place."""
    return [fx.node.map_aggregate(value, lambda one: getattr(one, "_version", 0)) for value in values.values()]


class _Tracer(fx.Tracer):
    def __init__(self) -> None:
        super().__init__(autowrap_functions=(einops.rearrange, einops.reduce, einops.repeat))
        self._thread = threading.get_ident()

    def is_leaf_module(self, m: nn.Module, module_qualified_name: str) -> bool:
        return isinstance(m, Dropout) or super().is_leaf_module(m, module_qualified_name)

    def call_module(self, m: nn.Module, forward: Callable[..., Any], args: Any, kwargs: Any) -> Any:
        if threading.get_ident() != self._thread:  # While it traces, fx intercepts the modules of every thread.
            return forward(*args, **kwargs)
        return super().call_module(m, forward, args, kwargs)


class _SplitModel:
    """A model's operations in their order, `before` its first dropout and from there on (`after`)."""

    def __init__(self, model: nn.Module) -> None:
        self._model, graph = model, _Tracer().trace(model)
        self._layers: dict[fx.Node, Any] = {
            node: model.get_submodule(str(node.target)) for node in graph.nodes if node.op == "call_module"
        }
        self._fold_batch_norms(graph)
        self._input, *nodes = graph.nodes
        first = min(nodes.index(node) for node, layer in self._layers.items() if _drops(layer))
        self._before, self._after = nodes[:first], nodes[first:]
        self._last_user = {used: node for node in nodes for used in node.all_input_nodes}

    def before(self, inputs: Tensor) -> _Values:
        return self._run(self._before, {self._input: inputs})

    def after(self, shared: _Values) -> Tensor:
        return self._run(self._after, dict(shared))[self._after[-1]]

    def draw_masks_in_bulk(self) -> None:
        """Replace torch's dropout of single values, whose draws on a CPU take longer than a small network's layers."""
        bits = np.random.SFC64(int(torch.randint(2**62, ())))
        for node, layer in self._layers.items():
            is_plain = type(layer) is nn.Dropout and not (layer.inplace or _has_hooks(layer))
            if is_plain and _drops(layer) and 0.01 <= layer.p <= 0.99 and not node.kwargs:
                self._layers[node] = partial(_dropped, round(layer.p * _LEVELS), bits)

    def _fold_batch_norms(self, graph: fx.Graph) -> None:
        for node, norm in list(self._layers.items()):
            source = next(iter(node.all_input_nodes), node)
            layer = self._layers.get(source)
            is_pair = layer is not None and (type(layer), type(norm)) in _FOLDED and len(source.users) == 1
            if is_pair and not (norm.training or norm.running_mean is None or _has_hooks(layer, norm)):
                self._layers[source] = fuse_conv_bn_eval(self._layers[source], self._layers.pop(node))
                node.replace_all_uses_with(source)
                graph.erase_node(node)

    def _run(self, nodes: Sequence[fx.Node], values: _Values) -> _Values:
        for node in nodes:
            args, kwargs = fx.map_arg((node.args, node.kwargs), values.__getitem__)
            values[node] = self._result(node, args, kwargs)
            for used in node.all_input_nodes:
                if self._last_user[used] is node:
                    del values[used]
        return values

    def _result(self, node: fx.Node, args: Any, kwargs: Any) -> Any:
        if callable(function := self._layers.get(node, node.target)):
            return function(*args, **kwargs)
        if node.op == "call_method":
            return getattr(args[0], function)(*args[1:], **kwargs)
        if node.op == "get_attr":
            owner, _, name = function.rpartition(".")
            return getattr(self._model.get_submodule(owner), name)
        return args[0]


def _drops(layer: nn.Module) -> bool:
    return any(one.training and one.p > 0 for one in dropout_layers(layer))


def _has_hooks(*layers: Any) -> bool:
    return any(layer._forward_hooks or layer._forward_pre_hooks for layer in layers)


def _dropped(threshold: int, bits: np.random.BitGenerator, inputs: Tensor) -> Tensor:
    """Dropout with a probability of `threshold` in `_LEVELS`."""
    draws = bits.random_raw(inputs.numel() // 4 + 1).view(np.uint16)[: inputs.numel()]
    mask = torch.from_numpy((draws >= threshold).astype(np.float32)).view(inputs.shape)
    return mask.mul_(_LEVELS / (_LEVELS - threshold)).to(inputs.dtype).mul_(inputs)
