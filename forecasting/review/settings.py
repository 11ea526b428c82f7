"""The review table of a zone."""

from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from forecasting import models
from forecasting.core.settings import Section

# A year of weekly reviews, each of a year's days, is worth this many independent ones. Tuned by simulation,
# in benchmarks/review_luck.py.
_LOOKS_A_YEAR = 10


class Challenger(Section):
    """Written as a kind's name, or as a table."""

    model: str = Field(description="The kind of model.")
    settings: dict[str, Any] = Field(default_factory=dict, description="The settings of that kind.")
    tune: bool = Field(
        default=False, description="Choose the settings not given, on the days before those it is judged on."
    )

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
        description="The models tried against the champion each week; an empty list turns the review off.",
    )
    promotion: Literal["approval", "automatic"] = Field(
        default="approval", description="Whether the best challenger that passes waits for a person."
    )
    # With its cold start, it must fit in a record.
    days: int = Field(default=365, ge=60, le=660, description="The days on which the models are compared.")
    significance: float = Field(
        default=0.05,
        gt=0,
        le=0.5,
        description="The chance that a year of reviews passes any challenger that is no sharper.",
    )

    def level(self, challengers: int) -> float:
        """Of one test: shared among challengers and weekly looks, which overlap less on fewer days."""
        return self.significance / challengers / (_LOOKS_A_YEAR * max(1, 365 / self.days))
