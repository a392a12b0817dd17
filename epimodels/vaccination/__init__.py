"""Vaccine roll-outs by age: what they avert, and what it takes to bring R under 1."""

from epimodels.vaccination.community import Community
from epimodels.vaccination.rollout import Rollout
from epimodels.vaccination.vaccine import Vaccine

__all__ = ["Community", "Rollout", "Vaccine"]
