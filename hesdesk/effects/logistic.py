"""Integrals of the logistic function against a normal density.

The logistic distribution is a normal whose scale is twice a Kolmogorov variable (Andrews and
Mallows 1974). So the logistic function is a mixture of probits, each with closed-form integrals.
Unlike Gauss-Hermite nodes, these stay accurate however wide the normal is.
"""

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr

from hesdesk.arrays import Floats


def _probit_mixture(count: int = 20) -> tuple[Floats, Floats]:
    scales = np.geomspace(0.25, 4.0, count)
    terms = np.arange(1, 60)[:, None]
    density = 8 * scales * ((-1.0) ** (terms + 1) * terms**2 * np.exp(-2 * (terms * scales) ** 2)).sum(axis=0)
    weights = density * scales
    return 4 * scales**2, weights / weights.sum()


_VARIANCES, _WEIGHTS = _probit_mixture()


def expected_logistic(mean: Floats, variance: Floats) -> Floats:
    return ndtr(mean[..., None] / np.sqrt(variance[..., None] + _VARIANCES)) @ _WEIGHTS


def tilted_moments(mean: Floats, variance: Floats, signs: Floats) -> tuple[Floats, Floats, Floats]:
    """Log mass, mean and variance of N(mean, variance) times logistic(sign · g)."""
    spread = np.sqrt(variance[:, None] + _VARIANCES)
    z = (signs * mean)[:, None] / spread
    log_mass = logsumexp(log_ndtr(z), b=_WEIGHTS, axis=1)
    density = _WEIGHTS * np.exp(-0.5 * z**2 - log_mass[:, None]) / np.sqrt(2 * np.pi)
    # The first two derivatives of the log mass by the mean give the moments.
    slope = signs * (density / spread).sum(axis=1)
    curvature = -(density * z / spread**2).sum(axis=1) - slope**2
    return log_mass, mean + variance * slope, variance + variance**2 * curvature
