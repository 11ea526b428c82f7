"""The table of load models. A new model is one file and one line here."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from forecasting.core.errors import InputError

if TYPE_CHECKING:
    from forecasting.models.interface import Model


class Kind(NamedTuple):
    path: str  # module:Class within this package
    summary: str
    warm_up_months: int = 12  # least length of the hindcast that earns a new model its record


DEFAULT = "blend"
FALLBACK = "seasonal-naive"

KINDS = {
    "blend": Kind("blend:Blend", "Online aggregation of experts under pinball loss"),
    "additive": Kind("additive:Additive", "Splines of weather and calendar, with recent load"),
    "seasonal-naive": Kind("seasonal_naive:SeasonalNaive", "The same step a week before; the fallback"),
    "linear": Kind("linear:Linear", "Linear quantile or expectile regression", 3),
    "svqr": Kind("svqr:Svqr", "Support vector quantile regression", 3),
    "qrnn": Kind("qrnn:Qrnn", "Quantile regression neural network", 3),
    "forest": Kind("forest:Forest", "Quantile regression forest", 3),
    "boosting": Kind("boosting:Boosting", "Gradient boosting under pinball loss", 3),
    "qgam": Kind("qgam:Qgam", "Smooth additive quantiles with the ELF loss", 3),
    "kernel": Kind("kernel:Kernel", "Conditional kernel density", 3),
    "hnn": Kind("hemisphere:Hnn", "Hemisphere neural network", 3),
    "hrnn": Kind("hemisphere:Hrnn", "Hemisphere network with a recurrent core", 3),
    "smoothing": Kind("smoothing:Smoothing", "Exponential smoothing fitted by pinball loss", 3),
    "sarimax": Kind("sarimax:Sarimax", "Seasonal ARMAX with selected order and variables", 3),
    "garch": Kind("garch:Garch", "GARCH or GJR-GARCH on a mean model's errors", 3),
    "sv": Kind("sv:StochasticVolatility", "Stochastic volatility on a mean model's errors", 3),
    "setar": Kind("setar:Setar", "Threshold autoregression", 3),
    "star": Kind("star:Star", "Smooth-transition autoregression", 3),
    "markov": Kind("markov:Markov", "Markov-switching autoregression", 3),
}


def kind(name: str) -> Kind:
    if name not in KINDS:
        raise InputError(f"Unknown model {name!r}: choose one of {', '.join(KINDS)}.")
    return KINDS[name]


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
