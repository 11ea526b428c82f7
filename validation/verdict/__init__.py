"""One verdict on anyone's forecast table."""

from validation.verdict.judging import judge, judge_pooled
from validation.verdict.outcomes import UnusableTable
from validation.verdict.rates import BreachRate, breach_rate
from validation.verdict.ruling import LEVEL, Check, Finding, Status, Verdict

__all__ = [
    "LEVEL",
    "BreachRate",
    "Check",
    "Finding",
    "Status",
    "UnusableTable",
    "Verdict",
    "breach_rate",
    "judge",
    "judge_pooled",
]
