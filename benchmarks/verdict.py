"""How often `gridmargin check` fails a year of forecasts whose faults are known, and how long it takes.

python -m benchmarks.verdict [--replications N]
"""

import argparse
import time
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from benchmarks.errors import DEPENDENCE, Errors, forecast_table, issued_at_nine
from validation.verdict import Verdict, breach_rate, judge

Flaw = Callable[[np.ndarray], np.ndarray]

HOURLY = DEPENDENCE["hourly autocorrelation 0.95"]
PERCENTS = range(1, 100)
_DAY, _HOUR = np.ogrid[:365, :24]

FLAWS: dict[str, tuple[Flaw, str, str]] = {  # the errors, and the fault and factor that should be named
    "bias of half a standard deviation": (lambda z: z + 0.5, "biased", ""),
    "errors 1.4 times as wide": (lambda z: 1.4 * z, "too narrow", ""),
    "errors 0.7 times as wide": (lambda z: 0.7 * z, "too wide", ""),
    "4% above q99, the rest right": (lambda z: z + (z > 1.75), "tail too thin", ""),
    "spread 0.45 and 1.4 in turn, for 4 weeks each": (
        lambda z: z * np.where(_DAY // 28 % 2, 1.4, 0.45),
        "clustered",
        "",
    ),
    "bias of 0.5 from 17:00 to 19:59": (lambda z: z + 0.5 * ((_HOUR >= 17) & (_HOUR < 20)), "biased", "hour"),
    "bias of 1 at weekends": (lambda z: z + np.isin(_DAY % 7, (1, 2)), "biased", "day type"),
    "errors twice as wide in winter": (
        lambda z: z * (1 + ((_DAY < 59) | (_DAY >= 334))),
        "too narrow",
        "season",
    ),
}


def verdicts(
    errors: Errors, count: int, flaw: Flaw = np.asarray, percents: Sequence[int] = PERCENTS, days: int = 365
) -> list[Verdict]:
    rng = np.random.default_rng(2)
    return [judge(forecast_table(flaw(errors(rng, days)), percents)) for _ in range(count)]


def share(found: list[Verdict], status: str) -> float:
    return float(np.mean([verdict.status == status for verdict in found]))


def named(found: list[Verdict], fault: str, factor: str) -> float:
    told = [{(finding.fault, finding.factor) for finding in verdict.findings} for verdict in found]
    return float(np.mean([(fault, factor) in findings for findings in told]))


def coverage(errors: Errors, count: int, rate: float = 0.01) -> float:
    """How often the interval from a year of breaches holds their true rate."""
    rng, covered = np.random.default_rng(6), []
    for _ in range(count):
        year = errors(rng, 365)
        found = breach_rate(year.ravel() > -ndtri(rate), np.arange(365).repeat(year.shape[1]))
        covered.append(found.low <= rate <= found.high)
    return float(np.mean(covered))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="not used: everything is simulated")
    parser.add_argument(
        "--replications", type=int, default=200, help="for true forecasts; half for flawed ones"
    )
    count = parser.parse_args().replications
    print("| True forecast | Failed | Not enough evidence |\n| --- | ---: | ---: |")
    cases = {name: (errors, PERCENTS, 365) for name, errors in DEPENDENCE.items()}
    for name, (errors, percents, days) in {
        **cases,
        "0.95, only q10, q50 and q90": (HOURLY, (10, 50, 90), 365),
        "0.95, only q99": (HOURLY, (99,), 365),
        "0.95, only 30 days": (HOURLY, PERCENTS, 30),
        "0.98, three lead days, q01, q50 and q99": (issued_at_nine(0.98, 3), (1, 50, 99), 365),
    }.items():
        found = verdicts(errors, count, percents=percents, days=days)
        print(
            f"| {name} | {share(found, 'failed'):.1%} | {share(found, 'not enough evidence'):.1%} |",
            flush=True,
        )
    print("\n| Flaw, at autocorrelation 0.95 | Failed | Rightly named |\n| --- | ---: | ---: |")
    for name, (flaw, fault, factor) in FLAWS.items():
        found = verdicts(HOURLY, count // 2, flaw)
        print(f"| {name} | {share(found, 'failed'):.0%} | {named(found, fault, factor):.0%} |", flush=True)
    print("\n| Errors | 95% intervals that hold a rate of 1% |\n| --- | ---: |")
    for name, errors in DEPENDENCE.items():
        print(f"| {name} | {coverage(errors, 5 * count):.1%} |", flush=True)
    start = time.process_time()
    verdicts(HOURLY, 10)
    print(f"\nOne verdict: {(time.process_time() - start) / 10:.2f} CPU-seconds.")


if __name__ == "__main__":
    main()
