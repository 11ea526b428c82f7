"""A backtest's table and archived forecasts as the batches that a live zone would have ingested."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from forecasting.core.clock import STEPS
from forecasting.core.errors import InputError
from forecasting.core.variables import LOAD, TEMPERATURE, VARIABLES, variable_of
from gridmargin.inputs.batches import Batch
from gridmargin.inputs.files import ReadOptions, Source, read_ensemble, read_series
from gridmargin.inputs.files.ensembles import find_ensembles, member_columns
from gridmargin.inputs.files.formats import open_table
from gridmargin.inputs.files.names import likeness, words
from gridmargin.inputs.files.source import name_of


@dataclass(frozen=True)
class Columns:
    """Which of a table's columns are what. The fields are named as the options of `backtest`."""

    target: str
    weather: Sequence[str] = ()
    driver: Sequence[str] = ()
    known: Sequence[str] = ()
    expert: Sequence[str] = ()

    def __post_init__(self) -> None:
        roles = (self.weather, self.driver, self.known, self.expert)
        named = [name for role in roles for name in {column.casefold() for column in role}]
        if self.target.casefold() in named:
            raise InputError(f"The target {self.target!r} cannot also be a driver, or known in advance.")
        if twice := [name for name in named if named.count(name) > 1]:
            raise InputError(f"Give {twice[0]!r} to only one of --weather, --driver, --known and --expert.")

    def series(self, variable: str) -> dict[str, str]:
        """The name under which each column is stored: that of its variable where it has a usual one."""
        names = {self.target: variable} | {column: f"expert {column}" for column in self.expert}
        inputs = list(dict.fromkeys([*self.weather, *self.driver, *self.known]))
        for name in VARIABLES:
            likely = [column for column in inputs if column not in names and _resembles(column, name)]
            if name == LOAD:  # beside another target it is forecast, which only a driver can be
                likely = [column for column in likely if column in self.driver]
            if likely and name != variable and name not in names.values():
                names[max(likely, key=lambda column: likeness(column, name))] = name
        unnamed = [column for column in self.weather if column not in names]
        if unnamed and TEMPERATURE not in names.values():  # such as a station's name
            names[unnamed[0]] = TEMPERATURE
        taken = {*VARIABLES, *names.values()}
        own = {column: column.casefold() for column in inputs if column not in names}
        return names | {column: f"own {name}" if name in taken else name for column, name in own.items()}

    def has_stand_in_temperature(self) -> bool:
        names = self.series(LOAD).items()
        return any(name == TEMPERATURE and not _resembles(column, name) for column, name in names)


def _resembles(column: str, name: str) -> bool:
    if name == TEMPERATURE:
        return "temp" in column.lower() or likeness(column, name) > 1
    return likeness(column, name) > (1 if variable_of(name).role == "driver" else 2)


def read_table(
    source: Source, columns: Columns, names: Mapping[str, str], options: ReadOptions
) -> list[Batch]:
    """One batch per column, the target's first. `--unit` and `--counts` are the target's."""
    batches = []
    for column, name in names.items():
        # Read as its variable, a column must be in one of that variable's units.
        as_variable = name in VARIABLES and (column == columns.target or _resembles(column, name))
        own = options.model_copy(update={"column": column}) if as_variable and column != name else options
        table = read_series(source, name if as_variable else column, own, keep_faults=True)
        if column in (*columns.known, *columns.expert):  # a row's `known_at` is that of its measurements
            table = table.drop(columns="known_at", errors="ignore")
        batches.append(Batch("series", name, table, f"{name_of(source)}, {column}"))
        options = options.model_copy(update={"unit": None, "counts": None})
    return batches


def read_archive(source: Source, names: Mapping[str, str], options: ReadOptions) -> list[Batch]:
    """The archived forecasts of those drivers that it has, by their column in the backtest's table."""
    options = ReadOptions(timezone=options.timezone, date_order=options.date_order)
    batches = []
    for column, name in names.items():
        if found := next(
            (each for each in (column, name) if _holds(source, each, options, len(names) == 1)), None
        ):
            table = read_ensemble(source, found, options).drop(columns="observed", errors="ignore")
            batches.append(Batch("ensemble", name, table, f"{name_of(source)}, {column}"))
    if not batches:
        wanted = ", ".join(names) or "name them with --driver"
        raise InputError(f"{name_of(source)} holds forecasts of none of the drivers: {wanted}.")
    return batches


def step_minutes(target: Batch) -> int:
    commonest = target.table["minutes"].mode().iloc[0]
    if commonest > max(STEPS):
        raise InputError(
            f"{target.source} has a value every {commonest:g} minutes; a backtest needs one an hour."
        )
    return min(step for step in STEPS if step >= commonest)


def _holds(source: Source, column: str, options: ReadOptions, alone: bool) -> bool:
    """Bare members `m00`, `m01`... can only be those of a driver that is `alone`."""
    table = open_table(source, options)
    stems = member_columns(table)
    named = table.called(column) or words(column) in stems or column in find_ensembles(source, options)
    return bool(named or (alone and "" in stems))
