"""How often the 90 % intervals hold the truth, on synthetic districts whose true values are known.

python -m benchmarks.coverage
"""

import numpy as np
import pandas as pd

from relialib import fitting


def trial(seed: int, year_spread: float | None = None) -> dict[str, float]:
    """One district. Its rates are lognormal, not gamma, and it has storms, so neither method is given its own model."""
    rng = np.random.default_rng(seed)
    size, years = int(rng.integers(15, 120)), int(rng.integers(3, 9))
    rates = rng.uniform(0.2, 2) * rng.lognormal(0, rng.uniform(0.4, 1.0), size)
    share = np.minimum(rng.lognormal(np.log(1.5 / size), 0.9, size), 1)
    counts = rng.poisson(rates * years)
    pooled, plain = fitting.pool_rates(counts, np.full(size, years)).rates, fitting.rate_interval(counts, years)
    found = {
        "pooled rate inside": np.mean((pooled.low <= rates) & (rates <= pooled.high)),
        "Poisson rate inside": np.mean((plain.low <= rates) & (rates <= plain.high)),
        "pooled rate error": np.sqrt(np.mean((pooled.estimate - rates) ** 2)),
        "raw rate error": np.sqrt(np.mean((plain.estimate - rates) ** 2)),
    }
    spread = rng.uniform(0, 0.3) if year_spread is None else year_spread
    storms = rng.uniform(0, 4)
    daily = np.zeros((2, years + 1, 365))
    for year in range(years + 1):
        weather = 1 + (rng.random(365) < storms / 365) * rng.exponential(20, 365)
        day = np.repeat(np.arange(365), rng.poisson(rates.sum() * rng.lognormal(0, spread) * weather / 365))
        hit = share[rng.choice(size, len(day), p=rates / rates.sum())]
        minutes = rng.lognormal(4, 0.7, len(day)) * weather[day] ** 0.25
        daily[:, year] = np.bincount(day, hit, 365), np.bincount(day, hit * minutes, 365)
    for name, days in zip(("SAIFI", "SAIDI"), daily, strict=True):
        totals = days.sum(axis=1)
        ahead = fitting.forecast(totals[:-1], (days[:-1] ** 2).sum(axis=1))
        low, high = ahead.interval()
        found[f"next {name} inside"] = float(low <= totals[-1] <= high)
        rules = {"forecast": ahead.quantile(0.5), "average": totals[:-1].mean(), "last year": totals[-2]}
        found |= {f"{name} error, {rule}": abs(value - totals[-1]) / totals.mean() for rule, value in rules.items()}
    return found


def study(districts: int = 1_000, year_spread: float | None = None) -> "pd.Series[float]":
    return pd.DataFrame([trial(seed, year_spread) for seed in range(districts)]).mean()


if __name__ == "__main__":
    cases = {"years differ by 0 to 30 %": None, "by 0 %": 0.0, "by 30 %": 0.3}
    print(pd.DataFrame({name: study(year_spread=spread) for name, spread in cases.items()}).round(3).to_string())
