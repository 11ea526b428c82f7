"""The default model: averages experts' quantiles, weighted by past performance at each level and lead."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from forecasting.core.distribution import LEVELS, LOGITS, MEDIAN, Array, Distribution
from forecasting.core.record import Record
from forecasting.core.view import View
from forecasting.models import KINDS
from forecasting.models.aggregation import RULES, Past
from forecasting.models.experts import BUILT_IN, Advice, Experts
from forecasting.models.interface import Prediction
from forecasting.models.settings import checked, one_of

MEMORY_DAYS = 365
MOST_ROWS = 2200  # six steps a day; measured: the same loss as from all, to 0.1%
# Weights are learned at these knots (5%, 25%, 50%, 75% and 95%) and interpolated between them.
NOTED = MEDIAN + np.array([-45, -25, 0, 25, 45])
_SPREAD_OUT = np.array([np.interp(LOGITS, LOGITS[NOTED], unit) for unit in np.eye(len(NOTED))])


class Blend:
    """Stores the experts' quantiles and its own as notes in the ledger, and learns the weights from them."""

    @checked
    def __init__(
        self, rule: Annotated[str, one_of(RULES)] = "online", experts: str | Sequence[str] = BUILT_IN
    ) -> None:
        names = [name.strip() for name in experts.split(",")] if isinstance(experts, str) else list(experts)
        choices = [name for name in dict.fromkeys([*BUILT_IN, *KINDS]) if name != "blend"]
        if unknown := [name for name in names if name not in choices]:
            raise ValueError(f"there is no expert {unknown[0]!r}; choose from {', '.join(choices)}")
        if not names:
            raise ValueError("at least one expert is needed")
        self._rule, self._experts = RULES[rule], Experts(list(dict.fromkeys(names)))

    def predict(self, view: View, record: Record) -> Prediction:
        advice, failures = self._experts.consult(view, record)
        knots = np.array([own.knots for own in advice.values()])
        silent = np.isnan(knots).any(axis=2, keepdims=True)
        weights = np.where(silent, 0, self._weights(list(advice), view, record) @ _SPREAD_OUT)
        weights /= weights.sum(axis=0)
        distribution = Distribution((weights * np.where(silent, 0, knots)).sum(axis=0))
        notes = {key: note for own in advice.values() for key, note in own.notes.items()}
        notes["blend"] = distribution.knots[:, NOTED]
        for name, own, weight in zip(advice, knots, weights[..., MEDIAN], strict=True):
            notes |= {f"expert:{name}": own[:, NOTED], f"weight:{name}": weight.copy()}
        effect = _weather_effect(list(advice.values()), weights[..., MEDIAN])
        return Prediction(distribution, effect, notes, failures)

    def _weights(self, names: list[str], view: View, record: Record) -> Array:
        """(experts, targets, noted levels). A lead without a record borrows the nearest lead's."""
        leads = view.targets.lead
        weights = np.full((len(names), len(leads), len(NOTED)), 1 / len(names))
        if "blend" not in record or not len(record):
            return weights
        start = np.searchsorted(record["issue_time"], record["issue_time"][-1] - MEMORY_DAYS * 86_400_000_000)
        record = record.where(slice(start, None))
        record = record.where(~np.isnan(record["blend"][:, 0]))
        if not len(record):
            return weights
        for rows, whole in record.by_lead(leads):
            own = whole.thinned(MOST_ROWS)
            experts = np.full((len(names), *own["blend"].shape), np.nan)
            for number, name in enumerate(names):
                if f"expert:{name}" in own:
                    experts[number] = own[f"expert:{name}"]
            past = Past(experts, own["blend"], own["observed"], own["day"], LEVELS[NOTED])
            weights[:, rows] = self._rule(past)[:, None]
        return weights


def _weather_effect(advice: list[Advice], weights: Array) -> Array | None:
    """The experts' weighted weather effect; None if no expert has one.

    An expert that ignores the weather members adds nothing, because its own spread already includes the
    weather's uncertainty.
    """
    effects = [
        weight[:, None] * own.weather_effect
        for own, weight in zip(advice, weights, strict=True)
        if own.weather_effect is not None
    ]
    return np.sum(effects, axis=0) if effects else None
