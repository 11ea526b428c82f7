"""A zone's champion, versions and changes as text."""

from collections.abc import Mapping
from typing import Any

LATEST = 10


def describe(standing: Mapping[str, Any], every: bool) -> str:
    """`standing` is that of `jobs.approval.standing`."""
    champion, shown = standing["changes"][-1], slice(None if every else -LATEST, None)
    lines = [f"{standing['zone']}: the champion is {standing['champion']}, {standing['model_uri']}", ""]
    if standing["versions"]:
        rows = [_version(version, champion["version"]) for version in standing["versions"][shown]]
        header = ["Version", "Model", "Reviewed", "Against", "Loss", "Calibration", "Review", ""]
        lines += _table([header, *rows])
    else:
        lines.append(f"  {standing['trouble'] or 'No version is registered yet: the first run does that.'}")
    rows = [_change(change) for change in standing["changes"][shown]]
    return "\n".join([*lines, "", *_table([["When (UTC)", "What", "Model", "Version", "Who", "Why"], *rows])])


def _version(version: Mapping[str, Any], champion: str | None) -> list[str]:
    cells = {name: version.get(name, "-") for name in ("reviewed_on", "against", "calibration", "review")}
    return [
        version["version"],
        version["model"],
        cells["reviewed_on"],
        cells["against"],
        f"{-float(version['gain']):+.1%}" if "gain" in version else "-",
        cells["calibration"],
        cells["review"],
        "champion" if version["version"] == champion else "",
    ]


def _change(change: Mapping[str, Any]) -> list[str]:
    when = change["when"][:16].replace("T", " ")
    return [when, change["action"], change["model"], change["version"] or "-", change["who"], change["why"]]


def _table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
