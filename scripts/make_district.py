"""Make the synthetic example `district` from known true values.

    python -m scripts.make_district data/district

The true network is the generic one with a random factor on each protection zone's fault rates and repair times.
For a harder district, use `make(seed, feeders, years, Switches.all()).write(folder)`.
"""

import sys
from pathlib import Path

import numpy as np

from scripts.district import SEED, District, Switches, make, register, study_files
from scripts.district.maintenance import draw_maintenance
from scripts.district.places import coordinates

__all__ = ["SEED", "District", "Switches", "make", "write"]


def write(folder: Path, feeders: int = 12) -> None:
    """The example's tables. Unlike `District.write`, it adds reclosures that are no part of the true values."""
    district = make(feeders=feeders)
    rng = np.random.default_rng(SEED + 1)
    tables = study_files.study_tables(district.world, draw_maintenance(rng, district.tables, responds=False))
    tables["coordinates"] = coordinates(tables["sections"])
    study_files.write_tables(folder, tables, district.factors[["rate_factor", "repair_factor"]])
    served = tables["customers_served"].set_index("feeder")["customers"].astype(float)
    days = district.covered.index[: 365 * district.world.years]
    log = register.with_other_work(rng, district.log, days, register.PLANNED, register.BLINKS, served)
    register.write_register(rng, log, folder / "outages.csv")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
