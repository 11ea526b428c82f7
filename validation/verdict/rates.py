"""A breach rate with what the record cannot show: its interval, and the least fault that would be found."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri, rel_entr, stdtrit

from validation.samples import breach_series, floats, one_series, probabilities
from validation.verdict.significance import days_per_cosine, dependence, drift_allowance

CONFIDENCE, POWER = 0.95, 0.8  # the usual conventions
_RATES = np.geomspace(1e-5, 0.9999, 3000)


@dataclass(frozen=True)
class BreachRate:
    name: str  # such as "weeks above cover_week"
    breached: int
    periods: int
    risk: float  # the promised rate
    low: float  # of the 95% interval
    high: float
    detectable: float | None  # the least true rate that is found four times in five; None if none is

    @property
    def rate(self) -> float:
        return self.breached / self.periods if self.periods else 0.0

    def __str__(self) -> str:
        blind = "any true rate" if self.detectable is None else f"a true rate under {self.detectable:.1%}"
        return (
            f"{self.name}: {self.breached:,} of {self.periods:,}, or {self.rate:.1%} (95% interval "
            f"{self.low:.1%} to {self.high:.1%}), against {100 * self.risk:.3g}%; {blind} could go unnoticed"
        )


def breach_rate(
    breached: ArrayLike,
    day: ArrayLike | None = None,
    *,
    risk: float = 0.01,
    name: str = "periods breached",
    level: float = (1 - CONFIDENCE) / 2,
    drift: float = 1.0,
) -> BreachRate:
    """Of one flag for each period (step, day or week), and the number of the day on which each begins.

    Flags of one day may depend on each other in any way, and neighbouring days may too. Without `day`, each
    flag is a day. Missing flags are dropped. `level` is that of the one-sided test that is to find a fault,
    and `drift` the `drift_allowance` of the errors behind the flags, where they are known.

    With design effect D, the interval is Clopper and Pearson's on n/D trials (Korn and Graubard 1998). Few
    breaches understate D, so the upper limit adds one more large cluster (Fay and Feuer 1997).
    """
    probabilities([risk, level], "the risk and the level")
    flags = one_series(breached, "breach indicators")
    days = np.arange(len(flags)) if day is None else np.asarray(day, dtype=np.int64)
    if days.shape != flags.shape:
        raise ValueError(f"expected one day for each of the {len(flags)} breach indicators")
    days, hits = days[~np.isnan(flags)], floats(breach_series(flags, 0))
    distinct, index = np.unique(days, return_inverse=True)
    count, periods, daily = int(hits.sum()), len(hits), np.bincount(index, hits)
    if len(distinct) < 2:
        return BreachRate(name, count, periods, risk, 0.0, 1.0, None)

    per_cosine, drift = days_per_cosine(distinct, np.zeros(1)), max(drift, drift_allowance(hits, days))
    # Rare breaches seldom show a drift that is there, so some is always allowed for. Tuned for coverage.
    found = dependence(hits[None], days, per_cosine * max(3, drift))
    effect = float(np.nan_to_num(found.design_effects()[0], nan=found.rows_a_day))
    tail = (1 - CONFIDENCE) / 2
    doubtful = effect * (stdtrit(found.freedom, tail) / ndtri(tail)) ** 2  # as D is itself an estimate
    low = betaincinv(count / doubtful, (periods - count) / doubtful + 1, tail) if count else 0.0
    # Twice the worst day, as spells cross midnight; and the fewer were seen, the likelier a whole day.
    cluster = max(2 * daily.max() - 1, found.rows_a_day / (1 + np.count_nonzero(daily)))
    effect, doubtful = ((count * one + cluster**2) / (count + cluster) for one in (effect, doubtful))
    high = betaincinv((count + cluster) / doubtful, (periods - count) / doubtful, 1 - tail)
    freedom = dependence(hits[None], days, per_cosine * drift).freedom
    critical, rate_seen = float(-stdtrit(freedom, level)), max(count / periods, risk)
    detectable: float | None = risk
    for _ in range(3):
        # A higher rate comes in longer spells: those of a Gaussian series above u last in proportion to 1/u².
        longer = (max(-ndtri(rate_seen), 1) / max(-ndtri(detectable or 1), 1)) ** 2
        detectable = _detectable(risk, periods / effect / max(longer, 1), critical)
    return BreachRate(name, count, periods, risk, float(low), float(np.nan_to_num(high, nan=1)), detectable)


def _detectable(risk: float, size: float, critical: float) -> float | None:
    """From the risk to the count that Kupiec's test rejects, and on to the rate that mostly gives one."""

    def root(seen: ArrayLike, true: ArrayLike) -> np.ndarray:
        divergence = rel_entr(seen, true) + rel_entr(np.subtract(1, seen), np.subtract(1, true))
        return np.sign(np.subtract(seen, true)) * np.sqrt(2 * size * np.maximum(divergence, 0))

    rejected = _RATES[root(_RATES, risk) >= critical]
    found = _RATES[root(rejected[0], _RATES) <= -ndtri(POWER)] if len(rejected) else []
    return float(found[0]) if len(found) else None
