"""R0, equilibria and stability, for any model."""

from epimodels.analysis.equilibria import Equilibrium
from epimodels.analysis.reproduction import r0, r_effective
from epimodels.analysis.summary import Analysis, analyse

__all__ = ["Analysis", "Equilibrium", "analyse", "r0", "r_effective"]
