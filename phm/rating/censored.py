"""A linear model of normal results, some of which are known only to exceed their value."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from phm.support import Floats

_RIDGE = 1e-4  # in SDs⁻²; it keeps the mean finite where every test survived, and moves no other


class CensoredFit(NamedTuple):
    """`covariance` is of the coefficients and, last, the standard deviation."""

    coefficients: Floats
    deviation: float
    covariance: Floats
    log_likelihood: float


def fit_censored(design: Floats, values: Floats, survived: np.ndarray) -> CensoredFit:
    """By maximum likelihood (Tobin 1958), in Olsen's coordinates (1978), in which it has a single peak."""
    from statsmodels.base.model import GenericLikelihoodModel

    scale, failures = float(values.std()), int((~survived).sum())
    centre = np.linalg.lstsq(design, values)[0]
    terms = np.column_stack([design, (design @ centre - values) / scale])

    class Olsen(GenericLikelihoodModel):
        def loglike(self, point: Floats) -> float:
            margins = terms @ point
            fits = np.where(survived, log_ndtr(margins), -(margins**2) / 2)
            return float(
                fits.sum() + failures * np.log(abs(point[-1])) - _RIDGE * point[:-1] @ point[:-1] / 2
            )

        def pulls(self, point: Floats) -> tuple[Floats, Floats]:
            margins = terms @ point
            hazard = np.exp(-(margins**2) / 2 - log_ndtr(margins)) / np.sqrt(2 * np.pi)
            return np.where(survived, hazard, -margins), np.where(survived, hazard * (hazard + margins), 1.0)

        def score(self, point: Floats) -> Floats:
            return terms.T @ self.pulls(point)[0] + np.append(-_RIDGE * point[:-1], failures / point[-1])

        def hessian(self, point: Floats) -> Floats:
            own = np.append(np.full(point.size - 1, _RIDGE), failures / point[-1] ** 2)
            return -(terms.T * self.pulls(point)[1]) @ terms - np.diag(own)

    model, start = Olsen(values, design), np.append(np.zeros(design.shape[1]), 1.0)
    point = model.fit(
        start, method="newton", maxiter=200, disp=False, skip_hessian=True, warn_convergence=False
    ).params
    deviation = scale / abs(point[-1])
    change = np.diag(np.append(np.full(point.size - 1, deviation), 0.0))
    change[:, -1] = -deviation / point[-1] * np.append(point[:-1], 1.0)
    covariance = change @ np.linalg.inv(-model.hessian(point)) @ change.T
    return CensoredFit(centre + deviation * point[:-1], deviation, covariance, model.loglike(point))
