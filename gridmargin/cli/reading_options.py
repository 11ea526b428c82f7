"""The options that say how a file is read, shared by every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from forecasting.core.errors import InputError

# Field of ReadOptions: what its value looks like, and its help.
_OPTIONS = {
    "timezone": ("ZONE", "Zone of times without an offset: Europe/Paris, UTC or UTC+1."),
    "column": ("NAME", "The column that holds the values."),
    "time_column": ("NAME", "The column that holds the times."),
    "where": ("COLUMN=VALUE", "Read only the matching rows, such as one region's."),
    "date_order": ("ORDER", "day-first, month-first or year-first, for dates like 01/02/24."),
    "decimal": ("MARK", "The decimal mark, '.' or ',', for numbers like 1.234."),
    "unit": ("UNIT", "The file's unit, such as kW, GW, MWh, K, F or ct/kWh."),
    "stamps": ("start|end", "Whether a time starts or ends its interval."),
    "counts": ("interval|cumulative", "Whether energy is each interval's own, or a meter's running total."),
    "minutes": ("N", "The length of each value's interval, where the times do not show it."),
    "encoding": ("NAME", "The text encoding, such as cp1250."),
    "sheet": ("NAME", "The workbook's sheet, or the file in a zip archive."),
    "latitude": ("DEGREES", "Where to read a GRIB or NetCDF grid."),
    "longitude": ("DEGREES", "East is positive."),
    "issue_time": ("TIME", "When an ensemble that does not say was issued: 2026-01-15T06:00Z."),
}


def with_read_options(*, without: tuple[str, ...] = ()) -> Callable[[Callable], Callable]:
    """Give a command the reading options, gathered in its keyword argument `reading`.

    An option that the command declares itself, such as `timezone`, goes to both.
    """

    def decorate(command: Callable) -> Callable:
        own = dict(inspect.signature(command).parameters)
        del own["reading"]
        shared = [name for name in _OPTIONS if name not in without]

        @functools.wraps(command)
        def gather(**arguments: Any) -> Any:
            reading = {name: arguments[name] for name in shared if arguments.get(name) is not None}
            try:
                return command(
                    **{name: arguments[name] for name in own if name in arguments}, reading=reading
                )
            except InputError as error:
                from gridmargin.home.read_options import without_options

                raise InputError(without_options(str(error), without, has_target="target" in own)) from None

        parameters = [*own.values(), *(_parameter(name) for name in shared if name not in own)]
        vars(gather)["__signature__"] = inspect.Signature(parameters)
        gather.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return gather

    return decorate


def _parameter(name: str) -> inspect.Parameter:
    metavar, text = _OPTIONS[name]
    option = typer.Option(_flag(name), metavar=metavar, help=text)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[str | None, option]
    )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
