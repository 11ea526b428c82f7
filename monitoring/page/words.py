"""Lights, column names and tests in plain words."""

import re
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

# Each light's tone and name.
LIGHTS = {
    "red": ("bad", "Act now"),
    "unknown": ("plain", "Unknown"),
    "amber": ("warning", "Caution"),
    "green": ("good", "All is well"),
}
_COVERS = {"step": "the single-step cover", "day": "the daily cover", "week": "the weekly cover"}


def plain(text: str) -> str:
    """With words in place of a forecast table's column names, and commands in quotation marks."""
    text = re.sub(r"`([^`]+)`", r"“\1”", text)
    text = re.sub(r"\bcover_(step|day|week)\b", lambda found: _COVERS[found[1]], text)
    return re.sub(r"\bq0?(\d\d?)\b", r"the \1% quantile", text)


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
