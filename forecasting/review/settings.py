"""The review table of a zone."""

from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from forecasting import models
from forecasting.core.settings import Section


class Challenger(Section):
    """Written as a kind's name, or as a table."""

    model: str = Field(description="The kind of model.")
    settings: dict[str, Any] = Field(default_factory=dict, description="Its settings.")
    tune: bool = Field(default=False, description="Choose the other settings on days before the review's.")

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
    challengers: tuple[Challenger, ...] = Field(
        default=tuple(Challenger(model=name) for name in ("blend", "additive", "boosting")),
        description="Names or tables of the models to try; by default blend, additive and boosting.",
    )
    promotion: Literal["approval", "automatic"] = Field(
        default="approval", description="Whether a person must promote a challenger that has passed."
    )
    # With its cold start, the period must fit in a record.
    days: int = Field(default=365, ge=60, le=660, description="How many past days are judged.")
    significance: float = Field(
        default=0.05, gt=0, le=0.5, description="The level of the test, shared among the challengers."
    )
