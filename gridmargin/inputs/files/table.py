"""The form that every format is brought to before its times and numbers are interpreted."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files.names import plain, words
from gridmargin.inputs.files.source import listed, quoted


@dataclass(frozen=True)
class Conventions:
    """What the format or the publisher settles, though the file does not spell it out."""

    timezone: str | None = None
    decimal: str | None = None
    points_are_decimal: bool = False  # nobody groups thousands with points in JSON or between commas
    date_order: str | None = None
    even_days: bool = False  # every day has 24 hours, so autumn's first 02:00 is left out
    ending: tuple[str, ...] = ()  # columns whose stamps end their interval
    register: bool | None = None  # whether energy is a running total; None if the values have to show it
    columns: dict[str, list[str]] = field(default_factory=dict)  # of each series; none if empty


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    cells: pd.DataFrame  # unique labels; the index is the row's number in the file
    options: ReadOptions
    above: tuple[str, ...] = ()  # titles and export details, which may name a unit or a zone
    conventions: Conventions = field(default_factory=Conventions)
    notes: list[str] = field(default_factory=list)

    @property
    def labels(self) -> list[str]:
        return list(self.cells.columns)

    def text(self, label: str) -> pd.Series:
        return as_text(self.cells[label])

    def sample(self, label: str, size: int = 40) -> list[str]:
        """Filled cells from all over a column."""
        cells = self.cells[label]
        filled = np.flatnonzero(cells.notna() & (cells != ""))
        return as_text(cells.iloc[filled[:: len(filled) // size + 1]]).tolist()

    def keep(self, rows: Any) -> Self:
        return self if np.all(rows) else replace(self, cells=self.cells[np.asarray(rows)])

    def following(self, **conventions: Any) -> Self:
        return replace(self, conventions=replace(self.conventions, **conventions))

    def matching(self, pattern: str) -> list[str]:
        """The labels whose words, without the unit, match in full."""
        return [label for label in self.labels if re.fullmatch(pattern, words(label))]

    def one(self, pattern: str, role: str) -> str | None:
        found = self.matching(pattern)
        if len(found) > 1:
            raise self.error(f"{listed(found)} could each be the {role}; keep one of them")
        return found[0] if found else None

    def called(self, name: str) -> list[str]:
        """The labels that a user means by `name`, who may leave out case, accents and the unit."""
        for spelling in (str.strip, plain, words):
            if found := [label for label in self.labels if spelling(label) == spelling(name) != ""]:
                return found
        return []

    def column(self, name: str) -> str:
        found = self.called(name)
        if len(found) != 1:
            count = "more than one column" if found else "no column"
            raise self.error(f"there is {count} {quoted(name)} among {listed(found or self.labels, 12)}")
        return found[0]

    def error(self, cause: str, row: object = None, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self.name}{'' if row is None else f', row {row}'}: {cause}.")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def noted(self, frame: pd.DataFrame) -> pd.DataFrame:
        frame.attrs["notes"] = list(self.notes)
        return frame


def as_text(cells: pd.Series) -> pd.Series:
    return cells.astype("str").fillna("").str.strip()


def unique_labels(labels: Sequence[object]) -> list[str]:
    """Nameless columns are called by position. Namesakes are all numbered, so that none wins by default."""
    names = [" ".join(str(label).split())[:300] or f"column {n}" for n, label in enumerate(labels, 1)]
    counts = Counter(names)
    return [f"{name} #{n}" if counts[name] > 1 else name for n, name in enumerate(names, 1)]
