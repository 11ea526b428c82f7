"""Takes in a supply schedule, in place of the one in force or on top of it, and says what is lost."""

import bisect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.journal.supply import add_schedule, read_schedule
from gridmargin.home.store.zone import Store
from gridmargin.inputs.batches import Batch
from gridmargin.jobs.ingest.sizes import TIMES_THE_ZONE, size_limit
from validation import figures

_EARLIEST, _LATEST = pd.Timestamp("1900", tz="UTC"), pd.Timestamp("2250", tz="UTC")  # for an open end
_LISTED = 5  # names or periods in one message

_Span = tuple[pd.Timestamp, pd.Timestamp]


def as_one_schedule(batches: Sequence[Batch], *, adds: bool) -> list[Batch]:
    """The batches, with the supply files among them merged into one."""
    files = [batch for batch in batches if batch.kind == "supply"]
    if not files:
        return list(batches)
    table = reduce(merged, (batch.table for batch in files))
    table.attrs["notes"] = [note for batch in files for note in batch.table.attrs.get("notes", [])]
    whole = replace(files[0], table=table, source=", ".join(batch.source for batch in files), adds=adds)
    return [*(batch for batch in batches if batch.kind != "supply"), whole]


def take_supply(store: Store, batch: Batch, now: pd.Timestamp) -> tuple[int, list[str]]:
    """Returns how many blocks are new, and what the user must know about the earlier ones."""
    known_at = batch.known_at or now
    _check_size(store, batch)
    before = read_schedule(store.journal, known_at)
    after = merged(before, batch.table) if batch.adds and before is not None else batch.table
    if not add_schedule(store.journal, after, known_at, batch.source, None, now):
        return 0, []
    if before is None:
        return len(batch.table), []
    notices = []
    if len(
        gone := before.merge(after.drop_duplicates(), how="left", indicator=True).query("_merge != 'both'")
    ):
        what = f"{len(gone):,} of {len(before):,} earlier blocks ({_listed(list(gone['name'].unique()))})"
        hint = " where name and period meet" if batch.adds else "; to keep earlier blocks, use --add"
        notices.append(f"This replaces {what}{hint}.")
    return len(batch.table), notices + _losses(before, after, store.zone.timezone)


def _check_size(store: Store, batch: Batch) -> None:
    largest, limit = batch.table["megawatts"].abs().max(), size_limit(store)
    if largest > limit:
        name = batch.table["name"][batch.table["megawatts"].abs() == largest].iloc[0]
        raise InputError(
            f"{batch.source}: the block {name!r} has {figures.power(largest)}, which is over "
            f"{TIMES_THE_ZONE} times what the zone draws or holds. Give it in MW. The schedule is unchanged."
        )


def merged(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """`new`, and of each old block the parts that no new block of its name covers."""
    old, fresh = _closed(old), _closed(new)
    covered: dict[str, list[_Span]] = {}
    for name, start, end in fresh.sort_values("start")[["name", "start", "end"]].itertuples(index=False):
        spans = covered.setdefault(name, [])
        if spans and start <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(end, spans[-1][1])
        else:
            spans.append((start, end))
    parts = [
        (row, *part)
        for row, (name, start, end) in enumerate(old[["name", "start", "end"]].itertuples(index=False))
        for part in _outside(covered.get(name, []), start, end)
    ]
    rows, starts, ends = map(list, zip(*parts, strict=True)) if parts else ([], [], [])
    left = old.iloc[rows].assign(start=starts, end=ends).astype(old.dtypes)
    both = pd.concat([left, fresh]).sort_values(["start", "name"], kind="stable", ignore_index=True)
    return both.assign(
        start=both["start"].mask(both["start"] == _EARLIEST), end=both["end"].mask(both["end"] == _LATEST)
    )


def _outside(spans: list[_Span], start: pd.Timestamp, end: pd.Timestamp) -> Iterator[_Span]:
    """The parts from `start` to `end` that lie in none of the spans, which are sorted and do not meet."""
    for index in range(bisect.bisect(spans, start, key=lambda span: span[1]), len(spans)):
        if spans[index][0] >= end:
            break
        if start < spans[index][0]:
            yield start, spans[index][0]
        start = spans[index][1]
    if start < end:
        yield start, end


def _closed(blocks: pd.DataFrame) -> pd.DataFrame:
    return blocks.assign(start=blocks["start"].fillna(_EARLIEST), end=blocks["end"].fillna(_LATEST))


def _losses(before: pd.DataFrame, after: pd.DataFrame, timezone: str) -> list[str]:
    """The periods in which the schedule holds less than it did."""
    blocks = pd.concat([_closed(before), _closed(after).assign(megawatts=-after["megawatts"])])
    power = blocks["megawatts"].to_numpy()
    changes = pd.Series(np.concatenate([power, -power]), pd.concat([blocks["start"], blocks["end"]]))
    lost = changes.groupby(level=0).sum().cumsum()
    edges = np.flatnonzero(np.diff(lost > 1e-9 * np.abs(power).max(), prepend=False)).reshape(-1, 2)

    def edge(word: str, time: pd.Timestamp) -> str:
        return (
            "" if time in (_EARLIEST, _LATEST) else f" {word} {time.tz_convert(timezone):%Y-%m-%d %H:%M %Z}"
        )

    periods = [
        f"up to {figures.power(lost.iloc[first:end].max())}"
        + (edge("from", lost.index[first]) + edge("until", lost.index[end]) or " at all times")
        for first, end in edges[::-1]  # the latest matter most
    ]
    return [f"Supply is lost: {_listed(periods)}."] if periods else []


def _listed(items: list[str]) -> str:
    return "; ".join(items[:_LISTED]) + f"; and {len(items) - _LISTED:,} more" * (len(items) > _LISTED)
