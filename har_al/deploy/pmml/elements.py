"""Build PMML's elements and expressions with ElementTree."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

TARGET = "label"


def element(tag: str, /, *children: Element, text: str | None = None, **attributes: object) -> Element:
    made = Element(tag, {name.removesuffix("_"): str(value) for name, value in attributes.items()})
    made.text = text
    made.extend(children)
    return made


def apply(function: str, *terms: Element | str | float) -> Element:
    """Apply one of PMML's built-in functions to expressions, field names and numbers."""
    return element("Apply", *map(expression, terms), function=function)


def expression(term: Element | str | float) -> Element:
    if isinstance(term, Element):
        return term
    if isinstance(term, str):
        return element("FieldRef", field=term)
    return element("Constant", text=f"{term:.9g}", dataType="double")


def weighted_sum(fields: Iterable[str], weights: Iterable[float], bias: float = 0.0) -> Element:
    terms = (apply("*", weight, field) for field, weight in zip(fields, weights, strict=True) if weight)
    return apply("sum", bias, *terms)


def derived(value: Element | str, **name: str) -> Element:
    return element("DerivedField", expression(value), **name, optype="continuous", dataType="double")


def mining_schema(fields: Iterable[str], **treatment: str) -> Element:
    active = (element("MiningField", name=field, **treatment) for field in fields)
    return element("MiningSchema", element("MiningField", name=TARGET, usageType="target"), *active)
