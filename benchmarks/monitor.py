"""The calibration monitor's false alarms, delays and recoveries, on errors with known dependence.

python -m benchmarks.monitor [--years N] [--replications N]
"""

import argparse
import time

import numpy as np

from benchmarks.errors import DEPENDENCE, Errors, monitor_input
from gridmargin.jobs.verify.monitors import SECOND_DAY_CAUTION
from validation.sequential import episodes, watch

ONSET, REPAIR, END = 365, 515, 700  # days


def years_between_false_alarms(errors: Errors, years: int, caution: float = 1) -> float:
    rng = np.random.default_rng(3 if caution == 1 else 6)
    records = (monitor_input(errors(rng, 50 * 365)) for _ in range(years // 50))
    alarms = sum(len(episodes(*record, caution=caution)) for record in records)
    return years // 50 * 50 / alarms if alarms else np.inf


def median_delays(errors: Errors, count: int, shift: float = 0, stretch: float = 1) -> tuple[float, float]:
    """Days from the start of a fault to a new alarm, and from its repair to the all-clear."""
    rng = np.random.default_rng(4)
    delays, recoveries = [], []
    for _ in range(count):
        scores = errors(rng, END)
        scores[ONSET:REPAIR] = shift + stretch * scores[ONSET:REPAIR]
        alarms = [alarm for alarm in episodes(*monitor_input(scores)) if ONSET <= alarm[0] < REPAIR]
        delays.append(alarms[0][0] - ONSET + 1 if alarms else np.inf)
        if alarms:
            recoveries.append((alarms[-1][1] or np.inf) - REPAIR + 1)
    return float(np.median(delays)), float(np.median(recoveries))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="not used: everything is simulated")
    parser.add_argument("--years", type=int, default=2000)
    parser.add_argument("--replications", type=int, default=400)
    arguments = parser.parse_args()
    print(
        "| Errors | Years between false alarms | Bias of 1: delay, recovery | 1.5 times as wide: the same |"
    )
    print("| --- | ---: | ---: | ---: |")
    for name, errors in DEPENDENCE.items():
        years = years_between_false_alarms(errors, arguments.years)
        delays = (median_delays(errors, arguments.replications, *fault) for fault in ((1, 1), (0, 1.5)))
        print(
            f"| {name} | {years:.1f} |", *(f"{delay:.0f}, {back:.0f} |" for delay, back in delays), flush=True
        )
    print("\n| Errors | Second day: years between false alarms | Both days, if their errors are unrelated |")
    print("| --- | ---: | ---: |")
    for name, errors in DEPENDENCE.items():
        first, second = (
            years_between_false_alarms(errors, arguments.years, c) for c in (1, SECOND_DAY_CAUTION)
        )
        print(f"| {name} | {second:.0f} | {1 / (1 / first + 1 / second):.1f} |", flush=True)
    year = monitor_input(DEPENDENCE["hourly autocorrelation 0.95"](np.random.default_rng(5), 365))
    start = time.process_time()
    for _ in range(200):
        watch(*year)
    print(f"\nOne look at a year of hours: {(time.process_time() - start) * 5:.1f} ms.")


if __name__ == "__main__":
    main()
