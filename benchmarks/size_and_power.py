"""How often each statistical test rejects at the 5% level, on simulated forecasts whose faults are known.

python -m benchmarks.size_and_power [--replications N]
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import signal, special

from validation import breaches, comparison, density
from validation.monte_carlo import MonteCarlo
from validation.result import TestResult
from validation.samples import Floats

RISK = 0.01
Shape = tuple[int, ...]
Scenario = Callable[[np.random.Generator, Shape], Floats]


@dataclass(frozen=True)
class Study:
    """Tests that take the same kind of series, and the ways to simulate it."""

    title: str
    size: int
    tests: dict[str, Callable[[Floats], TestResult]]
    scenarios: dict[str, Scenario]

    def rejection_rate(self, test: str, scenario: str, replications: int) -> float:
        samples = self.scenarios[scenario](np.random.default_rng(1), (replications, self.size))
        return float(np.mean([self.tests[test](sample).rejects() for sample in samples]))


def autoregressive(rng: np.random.Generator, shape: Shape, rho: float = 0.0) -> Floats:
    """Stationary Gaussian AR(1) rows of unit variance."""
    shocks = rng.standard_normal(shape)
    shocks[..., 1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], shocks)


def gaussian_pit(rho: float = 0.0, bias: float = 0.0, spread: float = 1.0) -> Scenario:
    """PIT values of a standard normal forecast, when the errors have this mean and standard deviation."""
    return lambda rng, shape: special.ndtr(bias + spread * autoregressive(rng, shape, rho))


def drifting(rng: np.random.Generator, shape: Shape, share: float, slow: float, fast: float = 0.0) -> Floats:
    """That share of the unit variance is a slow AR(1), beneath a fast one."""
    drift, noise = autoregressive(rng, shape, slow), autoregressive(rng, shape, fast)
    return np.sqrt(share) * drift + np.sqrt(1 - share) * noise


def drifting_pit(share: float, slow: float, fast: float = 0.0, bias: float = 0.0) -> Scenario:
    return lambda rng, shape: special.ndtr(bias + drifting(rng, shape, share, slow, fast))


def heavy_tails(rng: np.random.Generator, shape: Shape) -> Floats:
    """Student errors with five degrees of freedom and the right variance."""
    return special.ndtr(rng.standard_t(5, shape) * np.sqrt(3 / 5))


def volatile_spells(rng: np.random.Generator, shape: Shape) -> Floats:
    """Uniform and uncorrelated, but large errors follow large errors."""
    magnitude = special.ndtr(autoregressive(rng, shape, 0.4))
    return 0.5 + rng.choice([-0.5, 0.5], shape) * magnitude


def reversing_bias(rng: np.random.Generator, shape: Shape) -> Floats:
    """A bias of 0.35 that changes sign halfway, with a spread that leaves the overall variance right."""
    bias = np.where(np.arange(shape[-1]) < shape[-1] / 2, 0.35, -0.35)
    return special.ndtr(bias + np.sqrt(1 - 0.35**2) * rng.standard_normal(shape))


def breach_series(rate: float, rho: float = 0.0) -> Scenario:
    return lambda rng, shape: 1.0 * (autoregressive(rng, shape, rho) < special.ndtri(rate))


def rival_errors(first_bias: float, second_bias: float, rho: float = 0.0) -> Scenario:
    """Errors of two forecasts of the same outcomes, correlated 0.5, as (replications, 2, time)."""

    def simulate(rng: np.random.Generator, shape: Shape) -> Floats:
        noise = autoregressive(rng, (shape[0], 3, shape[1]), rho) / np.sqrt(2)
        return noise[:, :1] + noise[:, 1:] + np.array([[first_bias], [second_bias]])

    return simulate


def drifting_rivals(rng: np.random.Generator, shape: Shape) -> Floats:
    """Two forecasts with the same bias, each with a drift of its own."""
    return 0.5 + drifting(rng, (shape[0], 2, shape[1]), 0.25, 0.9)


def _breach_tests() -> dict[str, Callable[[Floats], TestResult]]:
    tests = {test.__name__: partial(test, risk=RISK) for test in (breaches.kupiec, breaches.wald)}
    for name in breaches.__all__:
        if name not in ("kupiec", "wald", "ljung_box"):
            for hypothesis in ("uc", "ind", "cc"):
                tests[f"{name} {hypothesis}"] = partial(
                    getattr(breaches, name), risk=RISK, hypothesis=hypothesis
                )
    return {**tests, "ljung_box": partial(breaches.ljung_box, risk=RISK)}


# These two resample anew for every series, which makes the default number of simulations slow here.
_FEW = MonteCarlo(simulations=199)
_ROBUST = {
    "knuppel": density.knuppel,
    "legendre_gmm hac": partial(density.legendre_gmm, hac=True),
    "hermite_gmm hac": partial(density.hermite_gmm, hac=True),
    "corradi_swanson": partial(density.corradi_swanson, monte_carlo=_FEW),
    "corradi_swanson mean": partial(density.corradi_swanson, summary="mean", monte_carlo=_FEW),
    "rossi_sekhposyan": partial(density.rossi_sekhposyan, monte_carlo=_FEW),
    "rossi_sekhposyan mean": partial(density.rossi_sekhposyan, summary="mean", monte_carlo=_FEW),
}

BREACHES = Study(
    "Breach tests",
    1000,
    _breach_tests(),
    {
        "right": breach_series(RISK),
        "frequent": breach_series(2.5 * RISK),
        "rare": breach_series(RISK / 4),
        "clustered": breach_series(RISK, rho=0.8),
    },
)
DENSITY = Study(
    "Density tests",
    500,
    {name: getattr(density, name) for name in density.__all__}
    | _ROBUST
    | {
        "bai fitted": partial(density.bai, fitted=True),
        "berkowitz independence": partial(density.berkowitz, hypothesis="independence"),
        "berkowitz marginal": partial(density.berkowitz, hypothesis="marginal"),
        "knuppel normal": partial(density.knuppel, transform="normal"),
        "autocontour lags": partial(density.autocontour, contours=(0.25,), lags=(1, 2, 3)),
        "autocontour rolling sup": partial(density.autocontour, window=150),
        "autocontour rolling mean": partial(density.autocontour, window=150, summary="mean"),
    },
    {
        "right": gaussian_pit(),
        "dependent": gaussian_pit(rho=0.6),
        "biased": gaussian_pit(bias=0.2),
        "narrow": gaussian_pit(spread=1.2),
        "tails": heavy_tails,
        "spells": volatile_spells,
        "reversing": reversing_bias,
    },
)
HOURLY = Study(
    "A year of hours with autocorrelation 0.95",
    8760,
    _ROBUST | {"kolmogorov_smirnov": density.kolmogorov_smirnov},
    {
        "right": gaussian_pit(rho=0.95),
        "biased": gaussian_pit(rho=0.95, bias=0.5),
        "narrow": gaussian_pit(rho=0.95, spread=1.4),
        "drifting": drifting_pit(0.2, 0.997, 0.9),
    },
)
COMPARISON = Study(
    "Comparisons",
    250,
    {
        "diebold_mariano": lambda errors: comparison.diebold_mariano(*errors**2),
        "diebold_mariano horizon=7": lambda errors: comparison.diebold_mariano(*errors**2, horizon=7),
        "diebold_mariano horizon=None": lambda errors: comparison.diebold_mariano(*errors**2, horizon=None),
        "bao_lee": lambda errors: comparison.bao_lee(*special.ndtr(errors)),
    },
    {
        "equal": rival_errors(0.5, -0.5),
        "equal, dependent": rival_errors(0.5, -0.5, rho=0.6),
        "equal, drifting": drifting_rivals,
        "unequal": rival_errors(0.1, -0.7),
    },
)
DRIFT = Study(
    "A year of days, a quarter of whose variance drifts at 0.9",
    365,
    _ROBUST
    | {
        "knuppel normal": partial(density.knuppel, transform="normal"),
        "diebold_mariano horizon=None": lambda pit: comparison.diebold_mariano(
            special.ndtri(pit), np.zeros_like(pit), horizon=None
        ),
    },
    {"right": drifting_pit(0.25, 0.9), "biased": drifting_pit(0.25, 0.9, bias=0.5)},
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="not used: everything is simulated")
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--drift", action="store_true", help="only the study of drifting days")
    arguments = parser.parse_args()
    replications = arguments.replications
    for study in (DRIFT,) if arguments.drift else (BREACHES, DENSITY, HOURLY, COMPARISON, DRIFT):
        print(f"\n{study.title}: % rejected of {replications:,} series of {study.size:,}\n")
        print("| Test |", " | ".join(study.scenarios), "|")
        print("| --- |" + " ---: |" * len(study.scenarios))
        for test in sorted(study.tests):
            rates = (study.rejection_rate(test, scenario, replications) for scenario in study.scenarios)
            print(f"| {test} |", " | ".join(f"{100 * rate:.1f}" for rate in rates), "|", flush=True)


if __name__ == "__main__":
    main()
