"""Small logs whose truth is known, for the priorities and all that is made from them."""

import numpy as np
import pandas as pd

from relialib import records


def rows_of(place, per_yr, *, customers=100, minutes=60, cause="Tree", years=(2021, 2022, 2023), level="feeder"):
    """Like faults, evenly spaced through each year."""
    starts = [
        pd.Timestamp(year, 1, 1, 9) + pd.Timedelta(days=int((number + 0.5) * 364 / per_yr))
        for year in years
        for number in range(per_yr)
    ]
    rows = pd.DataFrame({"start": starts, "customers": customers, level: place, "cause": cause})
    return rows.assign(end=rows["start"] + pd.Timedelta(minutes=minutes))


def random_rows(rng, rates, years=3, causes=("Tree", "Animal", "Equipment")):
    """Poisson faults at `rates` a year by feeder. Sizes, lengths and causes have one law everywhere."""
    feeder = np.repeat(list(rates), rng.poisson(years * np.array(list(rates.values()))))
    start = pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(years * 365 * 1440, size=len(feeder)), "min")
    columns = {
        "start": start,
        "end": start + pd.to_timedelta(rng.integers(30, 151, len(feeder)), "min"),
        "customers": rng.integers(10, 191, len(feeder)),
        "feeder": feeder,
        "cause": rng.choice(causes, len(feeder)),
    }
    return pd.DataFrame(columns)


def write_log(folder, *parts, name="outages.csv"):
    pd.concat(parts).sort_values("start").to_csv(folder / name, index=False)
    return folder / name


def history_of(folder, *parts, served=10_000, level="feeder", **options):
    """`served` is the system's customers, or each place's."""
    if isinstance(served, dict):
        served = pd.DataFrame({level: list(served), "customers": list(served.values())})
    columns = {name: name for part in parts for name in part}
    return records.history(records.read_log(write_log(folder, *parts), columns=columns), served, **options)
