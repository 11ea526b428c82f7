"""How often a year of weekly reviews passes a challenger, on simulated daily differences in loss.

python -m benchmarks.review_luck [--replications N]

Every challenger is taken to be calibrated, so only the test of sharpness stands in its way.
"""

import argparse

import numpy as np

from benchmarks.size_and_power import drifting
from forecasting.review.settings import ReviewSettings
from validation.comparison import diebold_mariano

FIRST_REVIEW = 60  # days of evidence without which no challenger is called calibrated


def passes(
    years: int,
    *,
    gain: float = 0.0,
    challengers: int = 3,
    days: int = 365,
    drift: float = 0.25,
    young: bool = False,
    level: float | None = None,
) -> float:
    """The share of years in which some challenger passes. `gain` is in deviations of the daily difference."""
    level = level or ReviewSettings(days=days).level(challengers)
    first = FIRST_REVIEW if young else days
    windows = [slice(max(0, end - days), end) for end in range(first, first + 364, 7)]
    # All are compared with the same champion, so they share half of their luck.
    losses = drifting(np.random.default_rng(7), (years, 1 + challengers, first + 364), drift, 0.9) / np.sqrt(
        2
    )

    def sharper(own: np.ndarray, champions: np.ndarray) -> bool:
        return diebold_mariano(own - gain, champions, horizon=None, alternative="less").rejects(level)

    passed = [
        any(sharper(own[w], champion[w]) for own in rest for w in windows) for champion, *rest in losses
    ]
    return float(np.mean(passed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="not used: everything is simulated")
    parser.add_argument("--replications", type=int, default=600)
    years = parser.parse_args().replications
    rows = {
        "Three equal challengers": passes(years),
        "The same, without drift": passes(years, drift=0),
        "The same, in a zone's first year of reviews": passes(years, young=True),
        "The same, on 90 days": passes(years, days=90),
        "The same, if each review had the whole 5%": passes(years, level=0.05 / 3),
        **{
            f"One of three is better by {gain} deviations": passes(
                years, gain=gain, challengers=1, level=ReviewSettings().level(3)
            )
            for gain in (0.25, 0.5)
        },
    }
    print("| Case | Years with a pass |\n| --- | ---: |")
    for name, share in rows.items():
        print(f"| {name} | {share:.1%} |")


if __name__ == "__main__":
    main()
