"""Whether what makes a zone's load forecast can use its outside forecasts."""

from forecasting import models
from gridmargin.home.config import Zone
from gridmargin.jobs.forecast.load import ENSEMBLE, PORTFOLIO, Candidate


def first_choice(zone: Zone, champion: Candidate) -> Candidate:
    """What forecasts the load unless it fails. An ensemble or a sum of zones goes before the model."""
    if zone.load_from == ENSEMBLE:
        return Candidate(ENSEMBLE)
    return Candidate(PORTFOLIO) if zone.sum_of else champion


def unused_experts(zone: Zone, champion: Candidate, names: list[str] | None = None) -> str | None:
    """What to say if the zone has experts that its forecast ignores. `names` are what the user calls them."""
    if not zone.outside_forecasts:
        return None
    maker, listed = first_choice(zone, champion), ", ".join(names or zone.outside_forecasts)
    if maker is not champion:
        return f"The load comes from the {maker.model}, which cannot use experts: it ignores {listed}."
    if models.uses_experts(maker.model, maker.settings):
        return None
    able = " or ".join(name for name, kind in models.KINDS.items() if kind.uses_experts)
    return f"The model {maker.model} cannot use experts: it ignores {listed}. The model {able} can."
