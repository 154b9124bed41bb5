"""A Gymnasium environment. Importing this package registers it as ``asos_bench/Harvester-v0``."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "benchgen.gym needs Gymnasium. Install the extra gym: pip install 'asos-bench[gym]'", name=error.name
    ) from error

from benchgen.gym.controller import as_controller
from benchgen.gym.observations import FIELDS
from benchgen.gym.single import HarvesterEnv
from benchgen.gym.vector import HarvesterVectorEnv

__all__ = ["FIELDS", "HarvesterEnv", "HarvesterVectorEnv", "as_controller"]

gymnasium.register(
    "asos_bench/Harvester-v0",
    entry_point="benchgen.gym:HarvesterEnv",
    vector_entry_point="benchgen.gym:HarvesterVectorEnv",
)
