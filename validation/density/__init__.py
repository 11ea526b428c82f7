"""Tests on a series of PIT values, in time order.

For consecutive hours, use those whose result has `tolerates_dependence`: `knuppel`, `corradi_swanson`,
and `legendre_gmm` with `hac=True`.
"""

from validation.density.autoregression import berkowitz
from validation.density.contours import autocontour
from validation.density.empirical import cramer_von_mises, kolmogorov_smirnov
from validation.density.kernel import hong_li
from validation.density.martingale import bai
from validation.density.moments import hermite_gmm, knuppel, legendre_gmm
from validation.density.resampled import corradi_swanson, rossi_sekhposyan
from validation.density.residuals import (
    kalliovirta_autocorrelation,
    kalliovirta_heteroscedasticity,
    kalliovirta_normality,
)
from validation.density.smooth import lin_wu, park_zhang

__all__ = [
    "autocontour",
    "bai",
    "berkowitz",
    "corradi_swanson",
    "cramer_von_mises",
    "hermite_gmm",
    "hong_li",
    "kalliovirta_autocorrelation",
    "kalliovirta_heteroscedasticity",
    "kalliovirta_normality",
    "knuppel",
    "kolmogorov_smirnov",
    "legendre_gmm",
    "lin_wu",
    "park_zhang",
    "rossi_sekhposyan",
]
