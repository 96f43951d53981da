"""The covariance of the paper's cumulative Gaussian process."""

import numpy as np
from sklearn.gaussian_process.kernels import ConstantKernel, Kernel, Matern

from hesdesk.arrays import Floats, Ints
from hesdesk.effects.model import Prior


def score_kernel(prior: Prior) -> Kernel:
    return ConstantKernel(prior.variance, "fixed") * Matern(prior.length_scale, "fixed", nu=1.5)


def with_decisions(features: Floats, decisions: Ints) -> Floats:
    """The input of `DecisionKernel`: the features, then the decision counted from 1."""
    return np.column_stack([features, decisions + 1])


class DecisionKernel(Kernel):
    """g(x, d) = f_1(x) + ... + f_d(x) with independent f_k has covariance k(x, x') · min(d, d')."""

    def __init__(self, base: Kernel) -> None:
        self.base = base

    def __call__(self, X: Floats, Y: Floats | None = None, eval_gradient: bool = False) -> Floats:
        if eval_gradient:
            raise ValueError("DecisionKernel has no free parameters. Fit with optimizer=None.")
        covariance = self.base(X[:, :-1], None if Y is None else Y[:, :-1])
        covariance *= np.minimum.outer(X[:, -1], (X if Y is None else Y)[:, -1])
        return covariance

    def diag(self, X: Floats) -> Floats:
        return self.base.diag(X[:, :-1]) * X[:, -1]

    def is_stationary(self) -> bool:
        return False
