"""Export linear heads, MLPs, trees and forests as PMML 4.4 models whose input is a window's features."""

from har_al.deploy.pmml.document import to_pmml

__all__ = ["to_pmml"]
