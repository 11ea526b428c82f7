"""Tests on moments of the PIT and of its normal scores."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from validation import polynomials
from validation.density.wording import main_fault
from validation.hac import few_cosines, robust_j_statistic
from validation.result import TestResult, conclude
from validation.samples import Floats, normal_scores, pit_series, require_choice, require_count

Transform = Literal["uniform", "normal"]


def legendre_gmm(pit: ArrayLike, *, degree: int = 2, hac: bool = False) -> TestResult:
    """Σⱼ (Σₜ Lⱼ(PITₜ))² / T over the first Legendre polynomials, χ²(degree). Madkour (2013), (3.9).

    Degree 1 sees bias, 2 spread, 3 skew and 4 tails. `hac` weighs the sums by their long-run covariance, for
    dependent PITs. Missing values are dropped.
    """
    values = _enough(pit, degree)
    return _gmm("Legendre GMM", polynomials.legendre(values, degree), values, hac, robust=hac)


def hermite_gmm(pit: ArrayLike, *, degree: int = 2, hac: bool = False) -> TestResult:
    """As `legendre_gmm`, on Hermite polynomials of Φ⁻¹(PIT), which weigh the tails. Madkour (2013), (3.10).

    Even with `hac` it rejects one drifting series in ten, and so does not claim to tolerate dependence.
    Missing values are dropped.
    """
    values = _enough(pit, degree)
    return _gmm("Hermite GMM", polynomials.hermite(normal_scores(values), degree), values, hac, robust=False)


def knuppel(pit: ArrayLike, *, degree: int = 4, transform: Transform = "uniform") -> TestResult:
    """T D′ Ω⁻¹ D on the errors D of the first raw moments, χ²(degree), for dependent PITs. Knüppel (2015).

    The moments are those of √12 (PIT − ½), or of Φ⁻¹(PIT) for "normal", which rejects dependent PITs too
    often to claim that it tolerates them. Odd and even moments are uncorrelated by symmetry, so each group
    has its own long-run covariance Ω and the two statistics are added. Missing values are dropped.
    """
    require_choice(transform, "transform", get_args(Transform))
    values = _enough(pit, degree)
    powers = np.arange(1, degree + 1)
    if transform == "uniform":
        standard, even_moments = np.sqrt(12) * (values - 0.5), 3 ** (powers / 2) / (powers + 1)
    else:
        standard, even_moments = normal_scores(values), special.factorial2(powers - 1)
    errors = np.cumprod([standard] * degree, axis=0) - np.where(powers % 2, 0, even_moments)[:, None]
    # A drift moves a group's moments together, so each further moment can afford more cosines. Tuned.
    groups, few = filter(len, (errors[0::2], errors[1::2])), few_cosines(values.size)
    statistic = sum(robust_j_statistic(group, fewest=few + 2 * (len(group) - 1)) for group in groups)
    p_value = special.chdtrc(degree, statistic)
    finding, robust = main_fault(values, degree), transform == "uniform"
    return conclude("Knüppel", statistic, p_value, values.size, finding=finding, tolerates_dependence=robust)


def _enough(pit: ArrayLike, degree: int) -> Floats:
    require_count(degree, "degree")
    return pit_series(pit, 2 * degree + 2)


def _gmm(name: str, conditions: Floats, pit: Floats, hac: bool, *, robust: bool) -> TestResult:
    degree = len(conditions)
    statistic = robust_j_statistic(conditions) if hac else float(polynomials.j_statistic(conditions))
    return conclude(
        f"{name} (HAC)" if hac else name,
        statistic,
        special.chdtrc(degree, statistic),
        pit.size,
        finding=main_fault(pit, degree),
        tolerates_dependence=robust,
    )
