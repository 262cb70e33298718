"""scikit-learn's trees and forests as a PMML `TreeModel` or `MiningModel`."""

from collections.abc import Callable, Sequence
from xml.etree.ElementTree import Element

import numpy as np
import torch
from sklearn.base import BaseEstimator
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier, ExtraTreeClassifier
from torch import Tensor

from har_al.deploy.pmml.elements import derived, element, mining_schema, weighted_sum
from har_al.deploy.pmml.preprocessing import Preprocessing

TREES = (DecisionTreeClassifier, ExtraTreeClassifier)
FORESTS = (RandomForestClassifier, ExtraTreesClassifier)


def trees(
    estimator: BaseEstimator, preprocessing: Preprocessing, classes: Sequence[str]
) -> tuple[Element, list[Element]]:
    """Build the PMML model of a tree or forest, and return it with the derived fields that it reads.

    An input that is an increasing function of one feature needs no field: its splits use that feature's own units.
    """
    mixing = preprocessing.mixing
    direct = ((mixing != 0).sum(dim=0) == 1) & (preprocessing.matrix.sum(dim=0) > 0) & (preprocessing.weights > 0)
    features = mixing.argmax(dim=0)
    fields = [preprocessing.names[features[at]] if direct[at] else f"z[{at}]" for at in range(len(direct))]
    scaled = preprocessing.fields
    mixed = [derived(weighted_sum(scaled, mixing[:, at].tolist()), name=fields[at]) for at in np.flatnonzero(~direct)]
    definitions = [*preprocessing.scaling(), *mixed] if mixed else []

    def tree_model(tree: DecisionTreeClassifier) -> Element:
        inputs, thresholds = torch.tensor(tree.tree_.feature).clamp(min=0), torch.tensor(tree.tree_.threshold)
        restated = crossing(lambda values: preprocessing.through(values, features[inputs], inputs), thresholds)
        thresholds = restated.where(direct[inputs], thresholds)
        root = _nodes(tree, [fields[at] for at in inputs.tolist()], thresholds.tolist(), classes, estimator.classes_)
        return element("TreeModel", root, functionName="classification", splitCharacteristic="binarySplit")

    if isinstance(estimator, TREES):
        return tree_model(estimator), definitions
    segments = []
    for model in map(tree_model, estimator.estimators_):
        model.insert(0, mining_schema(dict.fromkeys(test.attrib["field"] for test in model.iter("SimplePredicate"))))
        segments.append(element("Segment", element("True"), model))
    return element("MiningModel", element("Segmentation", *segments, multipleModelMethod="average")), definitions


def crossing(rising: Callable[[Tensor], Tensor], thresholds: Tensor) -> Tensor:
    """Find where `rising` crosses each threshold: between the last float32 that is at or under it and the next.

    Undoing the scaling by algebra isn't enough. A count of 4 lies right on a split between 3 and 5, and rounding
    decides its side. So this bisects the float32 numbers themselves, whose bits are in the order of their sizes.

    >>> crossing(lambda values: values / 2, torch.tensor([-1.5, 2.0])).round(decimals=5)
    tensor([-3.,  4.], dtype=torch.float64)
    """

    def number(rank: Tensor) -> Tensor:
        return rank.abs().int().view(torch.float32) * rank.sign()

    high = torch.full(thresholds.shape, torch.finfo(torch.float32).max).view(torch.int32).long()
    low = -high
    for _ in range(32):
        middle = (low + high) // 2
        under = rising(number(middle)) <= thresholds
        low, high = middle.where(under, low), high.where(under, middle)
    return (number(low).double() + number(high).double()) / 2


def _nodes(
    tree: DecisionTreeClassifier, fields: list[str], thresholds: list[float], classes: Sequence[str], seen: np.ndarray
) -> Element:
    """Build the tree and return its root. A node's number is below its children's, so one pass is enough."""
    shares = np.zeros((len(fields), len(classes)))
    shares[:, seen] = tree.tree_.value[:, 0]
    nodes = {0: element("Node", element("True"))}
    for at, children in enumerate(zip(tree.tree_.children_left, tree.tree_.children_right, strict=True)):
        if children[0] < 0:
            nodes[at].set("score", classes[shares[at].argmax()])
            for name, share in zip(classes, shares[at].tolist(), strict=True):
                nodes[at].append(element("ScoreDistribution", value=name, recordCount=f"{share:.9g}"))
            continue
        for child, operator in zip(children, ("lessOrEqual", "greaterThan"), strict=True):
            test = element("SimplePredicate", field=fields[at], operator=operator, value=thresholds[at])
            nodes[child] = element("Node", test)
            nodes[at].append(nodes[child])
    return nodes[0]
