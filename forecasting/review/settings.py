"""The review table of a zone."""

from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from forecasting import models
from forecasting.core.settings import Section


class Challenger(Section):
    """Written as a kind's name, or as a table."""

    model: str
    settings: dict[str, Any] = Field(default_factory=dict)
    tune: bool = False  # choose the settings not given, on the days before those it is judged on

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, value: Any) -> Any:
        return {"model": value} if isinstance(value, str) else value

    @field_validator("model")
    @classmethod
    def _known_model(cls, name: str) -> str:
        models.kind(name)
        return name


class ReviewSettings(Section):
    challengers: tuple[Challenger, ...] = tuple(
        Challenger(model=name) for name in ("blend", "additive", "boosting")
    )
    promotion: Literal["approval", "automatic"] = "approval"
    days: int = Field(default=365, ge=60, le=660)  # with its cold start, it must fit in a record
    significance: float = Field(default=0.05, gt=0, le=0.5)  # shared among the challengers
