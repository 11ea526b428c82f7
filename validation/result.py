"""The one result type of every statistical test."""

from dataclasses import dataclass

READING_LEVEL = 0.05


@dataclass(frozen=True)
class TestResult:
    """What a test found.

    `reading` says it in plain words, at the 5% level. `tolerates_dependence` is true when the p-value stays
    valid for a calibrated forecast whose errors are serially dependent, as those of consecutive hours are,
    and drift for weeks.
    """

    __test__ = False  # pytest would collect it by its name

    name: str
    statistic: float
    p_value: float
    sample_size: int
    reading: str
    tolerates_dependence: bool

    def rejects(self, level: float = READING_LEVEL) -> bool:
        return self.p_value <= level


def conclude(
    name: str,
    statistic: float,
    p_value: float,
    sample_size: int,
    *,
    finding: str,
    tolerates_dependence: bool = False,
) -> TestResult:
    """Word a result. `finding` is the clause that a rejection supports, such as "breaches cluster"."""
    if p_value <= READING_LEVEL / 5:
        strength = "Strong evidence"
    elif p_value <= READING_LEVEL:
        strength = "Evidence"
    else:
        strength = "No clear evidence"
    reading = f"{strength} that {finding}."
    return TestResult(name, float(statistic), float(p_value), int(sample_size), reading, tolerates_dependence)
