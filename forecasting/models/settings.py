"""Checks on a model's settings, which arrive as TOML values."""

from collections.abc import Collection, Sequence
from typing import Annotated

from pydantic import AfterValidator, ConfigDict, Field, validate_call

LONGEST_LAG = 336  # two weeks, half of the shortest history

# For a model's `__init__`: holds each setting to its annotation.
checked = validate_call(config=ConfigDict(strict=True, allow_inf_nan=False))


def one_of(choices: Collection[str]) -> AfterValidator:
    """A `Literal` of the names in a table."""

    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(f"Input should be one of {', '.join(choices)}")
        return value

    return AfterValidator(check)


Hours = Annotated[
    Sequence[Annotated[int, Field(ge=1, le=LONGEST_LAG)]],
    Field(min_length=1),
    AfterValidator(lambda hours: tuple(sorted(set(hours)))),
]
Paths = Annotated[int, Field(ge=200, le=100_000)]
Region = Annotated[float, Field(ge=0, le=0.999)]
Trim = Annotated[float, Field(ge=0.01, le=0.45)]
