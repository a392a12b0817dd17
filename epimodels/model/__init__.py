"""Declaring a model, and what follows directly from the declaration."""

from epimodels.model.codegen import Array
from epimodels.model.loading import BUILT_IN, built_in_model, load_model, parse_model
from epimodels.model.model import Model

__all__ = ["BUILT_IN", "Array", "Model", "built_in_model", "load_model", "parse_model"]
