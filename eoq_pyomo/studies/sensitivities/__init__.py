"""How the best policy answers to its parameters. No study changes the model that it is given."""

from eoq_pyomo.studies.sensitivities.elasticity import elasticities
from eoq_pyomo.studies.sensitivities.regimes import regime_changes, regime_map
from eoq_pyomo.studies.sensitivities.sweeps import sensitivity

__all__ = ["elasticities", "regime_changes", "regime_map", "sensitivity"]
