"""The PMML file around a model: its description, fields and outputs."""

import re
from importlib.metadata import version
from xml.etree.ElementTree import Element, indent, tostring

from har_al.deploy.dense_layers import dense_layers, kind_of
from har_al.deploy.description import PRODUCER, Description
from har_al.deploy.input_stages import split_embedder
from har_al.deploy.pmml.elements import TARGET, element, mining_schema
from har_al.deploy.pmml.networks import network
from har_al.deploy.pmml.preprocessing import Preprocessing
from har_al.deploy.pmml.trees import FORESTS, TREES, trees
from har_al.errors import require
from har_al.learners import Classifier, FittedEstimator
from har_al.models import Model

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def to_pmml(model: Model, classifier: Classifier) -> tuple[bytes, Description]:
    """Convert a model to PMML. PMML has no arrays, so its input is always features."""
    layers = dense_layers(classifier)
    estimator = classifier.estimator if type(classifier) is FittedEstimator else None
    require(
        layers or type(estimator) in (*TREES, *FORESTS),
        f"PMML is for the linear head, the MLP, trees and forests, and this model is a {kind_of(classifier)}. "
        "Other networks go with --format onnx; otherwise train with another --learner.",
    )
    for name in (*model.classes, *model.channels):
        require(not _NOT_XML.search(name), f"PMML can't hold the control character in {name!r}. Rename it and retrain.")
    inputs = split_embedder(model)
    preprocessing, features = Preprocessing.of(inputs), tuple(name for stage in inputs.stages for name in stage.names)
    body, definitions = (
        network(layers, preprocessing, model.classes) if layers else trees(estimator, preprocessing, model.classes)
    )
    body.set("functionName", "classification")
    definitions = [*preprocessing.defined, *definitions]
    transformations = [element("LocalTransformations", *definitions)] if definitions else []
    body[:0] = mining_schema(features, missingValueTreatment="returnInvalid"), _outputs(model), *transformations

    description = Description.of(model, "pmml", windows=False, features=features)
    parts = _header(description), _dictionary(description), body
    document = element("PMML", *parts, xmlns="http://www.dmg.org/PMML-4_4", version="4.4")
    indent(document, space="")
    return tostring(document, encoding="UTF-8", xml_declaration=True), description


def _header(description: Description) -> Element:
    for_programs = element("Extension", name="har_al", value=description.json())
    return element(
        "Header",
        element("Application", name=PRODUCER, version=version("har-al")),
        element("Annotation", for_programs, text=str(description)),
    )


def _dictionary(description: Description) -> Element:
    classes = (element("Value", value=name) for name in description.classes)
    return element(
        "DataDictionary",
        element("DataField", *classes, name=TARGET, optype="categorical", dataType="string"),
        *(element("DataField", name=name, optype="continuous", dataType="double") for name in description.features),
    )


def _outputs(model: Model) -> Element:
    settings = {"optype": "continuous", "dataType": "double", "feature": "probability"}
    fields = (element("OutputField", name=f"probability({name})", value=name, **settings) for name in model.classes)
    return element("Output", *fields)
