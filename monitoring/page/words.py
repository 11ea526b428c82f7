"""The tests and the labels of a forecast in plain words."""

from dataclasses import dataclass

from validation.verdict import Verdict

# The claim that a group of the verdict's tests would refute: by fault on all rows, and by factor on some.
_BY_FAULT = {
    "biased": "It runs neither high nor low",
    "too narrow": "It is not too narrow",
    "too wide": "It is not too wide",
    "tail too thin": "Extremes are as rare as it says",
    "wrong shape": "Its shape is right",
    "cover breached": "The covers hold their risk",
    "clustered": "Breaches do not come in spells",
}
_BY_FACTOR = {
    "hour": "It is right at every hour",
    "day type": "It is right on every kind of day",
    "season": "It is right in every season",
    "temperature": "It is right at every temperature",
}

QUALITY = {
    "alarm": "The monitor has rejected the calibration, and the covers are widened.",
    "fallback": "The usual model failed, and another stood in.",
    "cold-start": "Under 60 days are verified. The risk is assumed, not measured.",
    "provisional": "The record was hindcast on observed weather, which flatters it.",
    "observed-weather": "This forecast used weather that nobody knew at the issue time.",
    "past-years": "Past years stood in for a temperature ensemble.",
    "stale-load": "The newest load was over a day old.",
    "stale-ensemble": "The newest ensemble was over 30 hours old.",
    "short-ensemble": "The ensemble ended early.",
    "missing-locations": "The ensemble lacked a location.",
    "fewer-members": "The ensemble had fewer members than usual.",
    "missing-members": "Some members had gaps.",
    "doubtful-weather": "Some hours of the weather forecast were implausible, and were left out.",
    "members-left-out": "Some members failed their checks.",
    "damaged-store": "A stored file could not be read, and was passed over.",
    "simulated": "No figure on this page is real.",
}


@dataclass(frozen=True)
class Claim:
    text: str
    refuted: bool
    reasons: list[str]  # empty if it is refuted only in the wake of another claim
    p_value: float  # the smallest of its tests, adjusted for their number


def claims(verdict: Verdict) -> list[Claim]:
    """Those that could be tested."""
    found = []
    for key, text in (_BY_FAULT | _BY_FACTOR).items():
        if checks := [check for check in verdict.tests if (check.factor or check.fault) == key]:
            reasons = [one.text for one in verdict.findings if (one.factor or one.fault) == key]
            refuted = any(check.failed for check in checks)
            found.append(Claim(text, refuted, reasons, min(check.adjusted_p_value for check in checks)))
    return found
