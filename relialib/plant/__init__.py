"""Industrial plants: minimal cut sets, backup supplies, and which design pays."""

from relialib.plant.blocks import importance, minimal_cuts, minimal_paths, parallel, series, unavailability
from relialib.plant.decisions import compare, fuzzy_ranking, screen
from relialib.plant.design import Design, Plant
from relialib.plant.indices import PlantResult, evaluate
from relialib.plant.reading import read_plant
from relialib.plant.simulation import PlantSimulation, simulate

__all__ = [
    "Design",
    "Plant",
    "PlantResult",
    "PlantSimulation",
    "compare",
    "evaluate",
    "fuzzy_ranking",
    "importance",
    "minimal_cuts",
    "minimal_paths",
    "parallel",
    "read_plant",
    "screen",
    "series",
    "simulate",
    "unavailability",
]
