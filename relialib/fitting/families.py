"""The four families of laws, each with a shape and a scale. Every method works on many samples at once, one a row.

exponential   F = 1 - exp(-t / scale)
lognormal     F = Phi(ln(t / scale) / shape)
weibull       F = 1 - exp(-(t / scale)^shape)
gamma         F = P(shape, t / scale), the regularised incomplete gamma function
"""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Family(ABC):
    parameters = 2

    @abstractmethod
    def cdf(self, t: Any, shape: Any, scale: Any) -> Floats: ...

    @abstractmethod
    def quantile(self, p: Any, shape: Any, scale: Any) -> Floats: ...

    @abstractmethod
    def log_density(self, t: Any, shape: Any, scale: Any) -> Floats: ...

    @abstractmethod
    def log_survival(self, t: Any, shape: Any, scale: Any) -> Floats: ...

    @abstractmethod
    def moments(self, shape: float) -> tuple[float, float]:
        """The mean for a scale of 1, and the standard deviation over the mean."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, shape: float, size: Any) -> Floats:
        """Random values for a scale of 1."""

    @abstractmethod
    def estimate(self, t: Floats, censored: Flags | None) -> tuple[Floats, Floats]:
        """The shape and scale of each row, as columns. NaN where the fit does not converge."""

    def log_likelihood(self, t: Floats, censored: Flags | None, shape: Any, scale: Any) -> Floats:
        terms = self.log_density(t, shape, scale)
        if censored is not None:
            t, shape, scale = (part[censored] for part in np.broadcast_arrays(t, shape, scale))
            terms[censored] = self.log_survival(t, shape, scale)
        return terms.sum(axis=-1, keepdims=True)

    def _height(self, t: Floats, cut_short: tuple[Any, ...], point: Floats, move: Any) -> Floats:
        """The log-likelihood after a move in ln shape and ln scale. `cut_short` indexes the censored values."""
        shape, scale = np.exp(point + move).T
        terms = self.log_density(t, shape[:, None], scale[:, None])
        terms[cut_short] = self.log_survival(t[cut_short], shape[cut_short[0]], scale[cut_short[0]])
        return terms.sum(axis=-1)

    def _climb(self, t: Floats, censored: Flags, shape: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """Maximum likelihood by damped Newton steps in ln shape and ln scale, where no closed form exists."""
        point = np.log(np.hstack([shape, scale]))
        settled = np.zeros(len(t), dtype=bool)
        h = 1e-4
        for _ in range(60):
            rows = np.flatnonzero(~settled & np.isfinite(point).all(axis=1))
            if not len(rows):
                break

            height = partial(self._height, t[rows], np.nonzero(censored[rows]), point[rows])
            here, east, west, north, south = map(height, (0, (h, 0), (-h, 0), (0, h), (0, -h)))
            slope = np.column_stack([east - west, north - south]) / (2 * h)
            a = (2 * here - east - west) / h**2
            c = (2 * here - north - south) / h**2
            b = (east + west + north + south - 2 * here - height((h, h)) - height((-h, -h))) / (2 * h**2)
            lift = np.maximum(0, 1e-6 - 1.5 * ((a + c) / 2 - np.hypot((a - c) / 2, b)))  # keeps each step uphill
            a, c = a + lift, c + lift
            step = np.column_stack([c * slope[:, 0] - b * slope[:, 1], a * slope[:, 1] - b * slope[:, 0]])
            step /= (a * c - b * b)[:, None]
            step /= np.maximum(1, np.abs(step).max(axis=1, keepdims=True))
            for _ in range(12):
                worse = ~(height(step) >= here - 1e-9)
                if not worse.any():
                    break
                step[worse] /= 3
            point[rows] += step
            settled[rows] = (np.abs(step).max(axis=1) < 1e-5) & (np.abs(slope).max(axis=1) < 0.1 * t.shape[1])
        point[~settled] = np.nan
        return np.exp(point[:, :1]), np.exp(point[:, 1:])


def _failures(t: Floats, censored: Flags | None) -> Any:
    return t.shape[-1] if censored is None else (~censored).sum(axis=-1, keepdims=True)


class Weibull(Family):
    def cdf(self, t: Any, shape: Any, scale: Any) -> Floats:
        return -np.expm1(self.log_survival(t, shape, scale))

    def quantile(self, p: Any, shape: Any, scale: Any) -> Floats:
        return scale * (-np.log1p(-p)) ** (1 / shape)

    def log_density(self, t: Any, shape: Any, scale: Any) -> Floats:
        return np.log(shape / scale) + special.xlogy(shape - 1, t / scale) + self.log_survival(t, shape, scale)

    def log_survival(self, t: Any, shape: Any, scale: Any) -> Floats:
        return -((t / scale) ** shape)

    def moments(self, shape: float) -> tuple[float, float]:
        first, second = special.gammaln(1 + 1 / shape), special.gammaln(1 + 2 / shape)
        return float(np.exp(first)), float(np.sqrt(np.expm1(second - 2 * first)))

    def draw(self, rng: np.random.Generator, shape: float, size: Any) -> Floats:
        return rng.standard_exponential(size) ** (1 / shape)

    def estimate(self, t: Floats, censored: Flags | None) -> tuple[Floats, Floats]:
        # Newton's method on the profile equation, in logs measured from the largest so that nothing overflows.
        largest = t.max(axis=-1, keepdims=True)
        z = np.log(t / largest)
        squares = z * z
        failures = _failures(t, censored)
        target = (z if censored is None else np.where(censored, 0, z)).sum(axis=-1, keepdims=True) / failures
        shape = 1.28 / z.std(axis=-1, keepdims=True)
        for _ in range(60):
            weight = np.exp(shape * z)
            total = weight.sum(axis=-1, keepdims=True)
            mean, second = (np.einsum("ij,ij->i", weight, power)[:, None] / total for power in (z, squares))
            step = (mean - 1 / shape - target) / (second - mean**2 + 1 / shape**2)
            unsettled = np.abs(step) > 1e-10 * shape
            if not unsettled.any():
                break
            shape = np.maximum(shape - step, shape / 4)
        shape[unsettled] = np.nan
        return shape, largest * (total / failures) ** (1 / shape)


class Exponential(Weibull):
    parameters = 1

    def estimate(self, t: Floats, censored: Flags | None) -> tuple[Floats, Floats]:
        return np.ones((len(t), 1)), t.sum(axis=-1, keepdims=True) / _failures(t, censored)


class Lognormal(Family):
    def cdf(self, t: Any, shape: Any, scale: Any) -> Floats:
        return special.ndtr(np.log(t / scale) / shape)

    def quantile(self, p: Any, shape: Any, scale: Any) -> Floats:
        return scale * np.exp(shape * special.ndtri(p))

    def log_density(self, t: Any, shape: Any, scale: Any) -> Floats:
        return -((np.log(t / scale) / shape) ** 2) / 2 - np.log(t * shape * np.sqrt(2 * np.pi))

    def log_survival(self, t: Any, shape: Any, scale: Any) -> Floats:
        return special.log_ndtr(-np.log(t / scale) / shape)

    def moments(self, shape: float) -> tuple[float, float]:
        return float(np.exp(shape**2 / 2)), float(np.sqrt(np.expm1(shape**2)))

    def draw(self, rng: np.random.Generator, shape: float, size: Any) -> Floats:
        return np.exp(shape * rng.standard_normal(size))

    def estimate(self, t: Floats, censored: Flags | None) -> tuple[Floats, Floats]:
        # Without censoring the divisor is n - 1, as in Lilliefors's test.
        logs = np.log(t)
        start = logs.std(axis=-1, ddof=1, keepdims=True), np.exp(logs.mean(axis=-1, keepdims=True))
        return start if censored is None else self._climb(t, censored, *start)


class Gamma(Family):
    def cdf(self, t: Any, shape: Any, scale: Any) -> Floats:
        return special.gammainc(shape, t / scale)

    def quantile(self, p: Any, shape: Any, scale: Any) -> Floats:
        return scale * special.gammaincinv(shape, p)

    def log_density(self, t: Any, shape: Any, scale: Any) -> Floats:
        return (shape - 1) * np.log(t / scale) - t / scale - (special.gammaln(shape) + np.log(scale))

    def log_survival(self, t: Any, shape: Any, scale: Any) -> Floats:
        return np.log(special.gammaincc(shape, t / scale))

    def moments(self, shape: float) -> tuple[float, float]:
        return shape, shape**-0.5

    def draw(self, rng: np.random.Generator, shape: float, size: Any) -> Floats:
        return rng.standard_gamma(shape, size)

    def estimate(self, t: Floats, censored: Flags | None) -> tuple[Floats, Floats]:
        mean = t.mean(axis=-1, keepdims=True)
        gap = np.log(mean) - np.log(t).mean(axis=-1, keepdims=True)
        shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # Minka's start, within 1.5 %
        for _ in range(3):
            shape = shape - (np.log(shape) - special.digamma(shape) - gap) / (1 / shape - special.zeta(2, shape))
        return (shape, mean / shape) if censored is None else self._climb(t, censored, shape, mean / shape)


FAMILIES: dict[str, Family] = {
    "exponential": Exponential(),
    "lognormal": Lognormal(),
    "weibull": Weibull(),
    "gamma": Gamma(),
}
