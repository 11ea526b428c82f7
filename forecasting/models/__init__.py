"""The table of load models. A new model is one file and one line here."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from forecasting.core.errors import InputError

if TYPE_CHECKING:
    from forecasting.models.interface import Model


class ModelKind(NamedTuple):
    path: str  # module:Class within this package
    summary: str
    warm_up_months: int = 12  # least length of the hindcast that earns a new model its record
    uses_experts: bool = False  # whether it reads other parties' forecasts, `View.outside`
    wraps: str | None = None  # the setting that names a model whose forecast it builds on


DEFAULT = "blend"
FALLBACK = "seasonal-naive"

KINDS = {
    "blend": ModelKind("blend:Blend", "Online aggregation of experts under pinball loss", uses_experts=True),
    "additive": ModelKind("additive:Additive", "Splines of weather and calendar, with recent load"),
    "seasonal-naive": ModelKind("seasonal_naive:SeasonalNaive", "The same step a week before; the fallback"),
    "linear": ModelKind("linear:Linear", "Linear quantile or expectile regression", 3),
    "svqr": ModelKind("svqr:Svqr", "Support vector quantile regression", 3),
    "qrnn": ModelKind("qrnn:Qrnn", "Quantile regression neural network", 3),
    "forest": ModelKind("forest:Forest", "Quantile regression forest", 3),
    "boosting": ModelKind("boosting:Boosting", "Gradient boosting under pinball loss", 3),
    "qgam": ModelKind("qgam:Qgam", "Smooth additive quantiles with the ELF loss", 3),
    "kernel": ModelKind("kernel:Kernel", "Conditional kernel density", 3),
    "hnn": ModelKind("hemisphere:Hnn", "Hemisphere neural network", 3),
    "hrnn": ModelKind("hemisphere:Hrnn", "Hemisphere network with a recurrent core", 3),
    "smoothing": ModelKind("smoothing:Smoothing", "Exponential smoothing fitted by pinball loss", 3),
    "sarimax": ModelKind("sarimax:Sarimax", "Seasonal ARMAX with selected order and variables", 3),
    "garch": ModelKind("garch:Garch", "GARCH or GJR-GARCH on a mean model's errors", 3, wraps="mean"),
    "sv": ModelKind(
        "sv:StochasticVolatility", "Stochastic volatility on a mean model's errors", 3, wraps="mean"
    ),
    "setar": ModelKind("setar:Setar", "Threshold autoregression", 3),
    "star": ModelKind("star:Star", "Smooth-transition autoregression", 3),
    "markov": ModelKind("markov:Markov", "Markov-switching autoregression", 3),
}


def kind(name: str) -> ModelKind:
    if name not in KINDS:
        raise InputError(f"Unknown model {name!r}: choose one of {', '.join(KINDS)}.")
    return KINDS[name]


def uses_experts(name: str, settings: Mapping[str, Any]) -> bool:
    """Whether a model, or the one that its settings wrap it around, uses other parties' forecasts."""
    own = kind(name)
    inner = KINDS.get(str(settings.get(own.wraps))) if own.wraps else None
    return own.uses_experts or bool(inner and inner.uses_experts)


def create(name: str, settings: Mapping[str, Any] | None = None) -> "Model":
    from pydantic import ValidationError

    module, _, attribute = kind(name).path.partition(":")
    factory = getattr(import_module(f"{__name__}.{module}"), attribute)
    accepted = inspect.signature(factory).parameters
    for setting in settings or {}:
        if setting not in accepted:
            choices = ", ".join(accepted) or "none"
            raise InputError(f"The model {name} has no setting {setting!r}: it takes {choices}.")
    try:
        return factory(**(settings or {}))
    except (TypeError, ValueError) as error:
        cause = str(error)
        if isinstance(error, ValidationError):
            first = error.errors()[0]
            rule = first["msg"].rpartition("Input ")[2].replace("should", "must")
            cause = f"{first['loc'][0]} {rule}, not {first['input']!r}"
        raise InputError(f"The settings of the model {name} cannot be used: {cause}.") from error
