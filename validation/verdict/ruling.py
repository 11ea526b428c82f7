"""What a verdict consists of."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from validation.result import TestResult
from validation.verdict.probes import Fault
from validation.verdict.rates import BreachRate

FORMAT = 1
LEVEL = 0.05  # the chance of failing a calibrated forecast, over all tests together

Status = Literal["calibrated", "failed", "not enough evidence"]


@dataclass(frozen=True)
class Check:
    """One test in its place in the battery. The reading of its result rests on the adjusted p-value."""

    fault: Fault
    factor: str  # hour, lead, season, day type, temperature or table; empty for the whole table
    group: str
    result: TestResult
    adjusted_p_value: float  # the p-value over the test's share of LEVEL (weighted Bonferroni)

    @property
    def failed(self) -> bool:
        return self.adjusted_p_value <= LEVEL


@dataclass(frozen=True)
class Finding:
    fault: Fault
    factor: str  # as in Check
    groups: tuple[str, ...]
    text: str
    adjusted_p_value: float


@dataclass(frozen=True)
class Verdict:
    status: Status
    summary: str
    findings: tuple[Finding, ...] = ()  # empty unless failed
    notes: tuple[str, ...] = ()  # what was left out, repaired or could not be tested
    tests: tuple[Check, ...] = ()
    rows: int = 0
    days: int = 0
    effective_size: float = 0.0  # independent outcomes with a full PIT that would say as much about bias
    rates: tuple[BreachRate, ...] = ()  # beyond the outer quantiles, the upper first, and above each cover
    detectable_bias: float | None = None  # the least, in standard deviations, found four times in five

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return {
            "format": FORMAT,
            "status": self.status,
            "summary": self.summary,
            "findings": [asdict(finding) | {"groups": list(finding.groups)} for finding in self.findings],
            "notes": list(self.notes),
            "rows": self.rows,
            "days": self.days,
            "effective_size": round(self.effective_size, 1),
            "rates": [asdict(rate) | {"rate": rate.rate} for rate in self.rates],
            "detectable_bias": self.detectable_bias,
            "level": LEVEL,
            "tests": [
                asdict(test.result)
                | {"fault": test.fault, "factor": test.factor, "group": test.group}
                | {"adjusted_p_value": test.adjusted_p_value, "failed": test.failed}
                for test in self.tests
            ],
        }
