"""The five published studies: what they printed, and what their equations give."""

from epimodels.studies.catalog import Study, studies
from epimodels.studies.checking import Check, check_study

__all__ = ["Check", "Study", "check_study", "studies"]
