"""Credibility: each member's own record, drawn towards what members like it show, by as much as the record is luck."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, polygamma, softmax

from relialib.fitting.families import Floats

Ints = NDArray[np.int64]
SPREADS = np.geomspace(0.03, 3, 24)  # how far members may truly differ, as a deviation over the mean
_STRENGTHS = SPREADS[:, None] ** -2.0
_FITTING_STEPS = 12
_VAGUE = 10.0  # the prior deviation of ln(overall level)


class Pooled(NamedTuple):
    mean: Floats
    log_variance: Floats


class Trait(NamedTuple):
    """Something known of each member, and the prior of its power in the member's expected value."""

    values: Floats
    power: float
    deviation: float


def _spread_prior(usual: float) -> Floats:
    """Gamma with its mode at `usual`: members are never quite alike."""
    return 3 * np.log(SPREADS) - 2 * SPREADS / usual


def shrink(ratio: Floats, evidence: Floats, usual_spread: float, *, counts: bool = False) -> tuple[Pooled, Floats]:
    """Factors with a prior mean of 1, and the weight that each member's own record gets.

    `ratio` is observed over expected, and `evidence` one over the variance that chance gives it. The factor is
    (k + evidence ratio) / (k + evidence), averaged over the strengths k that the members' scatter allows. The prior
    is gamma for `counts`, and inverse gamma for means.
    """
    k, seen = _STRENGTHS, evidence * ratio
    if counts:
        shape = k + seen
        fit = gammaln(shape) - gammaln(k) + k * np.log(k) - shape * np.log(k + evidence)
        within = np.log1p(1 / shape)
    else:
        shape = k + 1 + evidence
        fit = gammaln(shape) - gammaln(k + 1) + (k + 1) * np.log(k) - shape * np.log(k + seen)
        within = polygamma(1, shape)
    weights = softmax(fit.sum(axis=1) + _spread_prior(usual_spread))
    factors = (k + seen) / (k + evidence)
    mean = weights @ factors
    between = np.log1p(weights @ (factors / mean - 1) ** 2)
    return Pooled(mean, weights @ within + between), weights @ (evidence / (k + evidence))


def regress(values: Floats, weights: Floats, traits: list[Trait]) -> Pooled:
    """exp(a + b traits) through `values`, whose relative variances are one over `weights`, by quasi-likelihood."""
    design = np.column_stack([np.ones(len(values)), *(trait.values for trait in traits)])
    believed = np.array([0.0, *(trait.power for trait in traits)])
    believed[0] = np.log(np.average(values / np.exp(design @ believed), weights=weights))
    precision = np.diag(np.array([_VAGUE, *(trait.deviation for trait in traits)]) ** -2.0)
    covariance = np.linalg.inv(design.T * weights @ design + precision)
    powers = believed
    for _ in range(_FITTING_STEPS):
        score = design.T @ (weights * (values / np.exp(design @ powers) - 1)) - precision @ (powers - believed)
        step = covariance @ score
        powers = powers + step / max(np.abs(design @ step).max(), 1)
    # The overall level's own error is shared by all, and is counted once, for the system.
    centred = design - np.average(design, axis=0, weights=weights)
    return Pooled(np.exp(design @ powers), np.einsum("mi,ij,mj->m", centred, covariance, centred))


def pool_counts(
    counts: Floats, exposure: Floats, clustering: float, wobble: Floats, traits: list[Trait], usual_spread: float
) -> Pooled:
    """Rates. A count has `clustering` times the Poisson variance, and a relative variance of `wobble` on top."""
    rates = np.divide(counts, exposure, out=np.zeros(len(counts)), where=exposure > 0)
    prior = Pooled(np.full(len(counts), counts.sum() / exposure.sum()), np.zeros(len(counts)))
    for _ in range(2):
        evidence = prior.mean * exposure / (clustering + wobble * prior.mean * exposure)
        prior = regress(rates, evidence / (1 + evidence * usual_spread**2), traits)
    evidence = prior.mean * exposure / (clustering + wobble * prior.mean * exposure)
    return _about(prior, *shrink(rates / prior.mean, evidence, usual_spread, counts=True))


def pool_means(
    member: Ints, values: Floats, weights: Floats, base: Floats, traits: list[Trait], usual_spread: float
) -> Pooled:
    """Each member's weighted mean of its events' `values`, which is thought to be in proportion to its `base`."""
    size = len(base)
    total = np.bincount(member, weights, size)
    if not values @ weights > 0:
        return Pooled(np.zeros(size), np.zeros(size))
    events = total**2 / np.maximum(np.bincount(member, weights**2, size), 1e-300)
    values = values / base[member]
    means = np.bincount(member, values * weights, size) / np.maximum(total, 1e-300)
    prior = Pooled(np.full(size, np.average(values, weights=weights)), np.zeros(size))
    for _ in range(2):
        evidence = events / _scatter(member, values / prior.mean[member], weights, size)
        prior = regress(means, evidence / (1 + evidence * usual_spread**2), traits)
    evidence = events / _scatter(member, values / prior.mean[member], weights, size)
    pooled = _about(prior, *shrink(means / prior.mean, evidence, usual_spread))
    return Pooled(pooled.mean * base, pooled.log_variance)


def _scatter(member: Ints, values: Floats, weights: Floats, size: int) -> float:
    """The variance of one event over its member's squared mean, from pairs of events of the same member.

    A few imagined events with a scatter of 1 stand in where there are hardly any pairs.
    """
    total, squares, first, second = (
        np.bincount(member, each, size) for each in (weights, weights**2, weights * values, (weights * values) ** 2)
    )
    pairs = total**2 - squares
    several = pairs > 1e-9 * total**2
    squared_mean = (first**2 - second)[several] / pairs[several]
    mean_square = np.bincount(member, weights * values**2, size)[several] / total[several]
    freedom = pairs[several] / squares[several]
    return float((freedom @ (mean_square - squared_mean) + 3) / (freedom @ squared_mean + 3))


def _about(prior: Pooled, factors: Pooled, own_weight: Floats) -> Pooled:
    return Pooled(prior.mean * factors.mean, factors.log_variance + (1 - own_weight) ** 2 * prior.log_variance)


def pool_shares(counts: Floats, usual_spread: float) -> Pooled:
    """Each row's shares of the columns: Dirichlet-multinomial about the shares of all rows together.

    Every column must have a count. The spread is that of a share of one fifth.
    """
    overall = counts.sum(axis=0) / counts.sum()
    totals = counts.sum(axis=1, keepdims=True)
    strengths = 4 * _STRENGTHS.ravel()
    row, column = np.nonzero(counts)
    priors = np.outer(strengths, overall[column])
    fit = (gammaln(priors + counts[row, column]) - gammaln(priors)).sum(axis=1)
    fit += (gammaln(strengths) - gammaln(strengths + totals)).sum(axis=0)
    first, second = np.zeros(counts.shape), np.zeros(counts.shape)
    for strength, weight in zip(strengths, softmax(fit + _spread_prior(usual_spread)), strict=True):
        share = (strength * overall + counts) / (strength + totals)
        first += weight * share
        second += weight * (share**2 + share * (1 - share) / (strength + totals + 1))
    return Pooled(first, np.maximum(np.log(second / first**2), 0))
