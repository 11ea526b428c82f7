"""Runs rules as a Great Expectations suite, and says which rows broke each."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Rule:
    """A column lies between two bounds. With neither, it is not missing, or with `unique` not repeated."""

    check: str
    column: str
    reason: str  # what is wrong with a row that breaks it
    low: float | None = None
    high: float | None = None
    unique: bool = False
    quarantines: bool = True  # otherwise it only warns


@dataclass(frozen=True)
class Finding:
    check: str
    reason: str
    quarantines: bool
    passed: bool
    rows: tuple[int, ...]  # positions in the table


@dataclass(frozen=True)
class Inspection:
    findings: tuple[Finding, ...]
    results: dict[str, Any]  # Great Expectations' own account, without the lists of rows

    def __add__(self, other: "Inspection") -> "Inspection":
        """Two suites on the same rows, as one."""
        results = [*self.results["results"], *other.results.get("results", ())]
        count, passed = len(results), sum(result["success"] for result in results)
        statistics = {
            "evaluated_expectations": count,
            "successful_expectations": passed,
            "unsuccessful_expectations": count - passed,
            "success_percent": 100 * passed / count,
        }
        account = self.results | {"statistics": statistics, "results": results}
        return Inspection(self.findings + other.findings, account)

    def faults(self, length: int) -> pd.Series:
        """For each row, the first reason to quarantine it, or NaN."""
        reasons = pd.Series(index=range(length), dtype="str")
        for finding in reversed(self.findings):
            if finding.quarantines and not finding.passed:
                reasons.iloc[list(finding.rows or range(length))] = f"{finding.check}: {finding.reason}"
        return reasons


def inspect(name: str, table: pd.DataFrame, columns: Sequence[str], rules: Sequence[Rule]) -> Inspection:
    import great_expectations as gx

    kinds = gx.expectations
    whole = [
        Rule("schema", "", f"the columns must be {', '.join(columns)}"),
        Rule("row count", "", "no rows"),
    ]
    expectations = [
        kinds.ExpectTableColumnsToMatchSet(column_set=list(columns), exact_match=False),
        kinds.ExpectTableRowCountToBeBetween(min_value=1),
        *(_expectation(kinds, rule) for rule in rules),
    ]
    for number, (rule, expectation) in enumerate(zip([*whole, *rules], expectations, strict=True)):
        expectation.meta = {"check": rule.check, "number": number}
        expectation.severity = "critical" if rule.quarantines else "warning"
    batch = _batches().get_batch({"dataframe": table.reset_index(drop=True)})
    outcome = batch.validate(gx.ExpectationSuite(name, expectations), result_format="COMPLETE")
    findings, results = [], []
    ordered = sorted(outcome.results, key=lambda result: result.expectation_config.meta["number"])
    for rule, result in zip([*whole, *rules], ordered, strict=True):
        rows = tuple(result.result.pop("unexpected_index_list", None) or ())
        result.result.pop("unexpected_list", None)
        result.result.pop("unexpected_index_query", None)
        findings.append(Finding(rule.check, rule.reason, rule.quarantines, bool(result.success), rows))
        results.append(result.to_json_dict())
    return Inspection(tuple(findings), {"suite": name, "statistics": outcome.statistics, "results": results})


def _expectation(kinds: Any, rule: Rule) -> Any:
    if rule.unique:
        return kinds.ExpectColumnValuesToBeUnique(column=rule.column)
    if rule.low is None and rule.high is None:
        return kinds.ExpectColumnValuesToNotBeNull(column=rule.column)
    return kinds.ExpectColumnValuesToBeBetween(column=rule.column, min_value=rule.low, max_value=rule.high)


@cache
def _batches() -> Any:
    import great_expectations as gx
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )

    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("arrivals").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("whole")
