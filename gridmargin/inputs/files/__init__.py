"""The one reader of files and service replies. It recognises a format by content, and refuses to guess.

Names are imported on first use, so that the configuration can embed `ReadOptions` without loading pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files.source import NoData, Payload, Source

if TYPE_CHECKING:
    from gridmargin.inputs.files.ensembles import find_ensembles, read_ensemble, read_ensemble_mean
    from gridmargin.inputs.files.forecasts import read_forecasts
    from gridmargin.inputs.files.kinds import kind_of
    from gridmargin.inputs.files.series import find_series, read_series
    from gridmargin.inputs.files.steps import to_step
    from gridmargin.inputs.files.supply import read_supply

__all__ = [
    "NoData",
    "Payload",
    "ReadOptions",
    "Source",
    "find_ensembles",
    "find_series",
    "kind_of",
    "read_ensemble",
    "read_ensemble_mean",
    "read_forecasts",
    "read_series",
    "read_supply",
    "to_step",
]

_MODULES = {
    "find_ensembles": "ensembles",
    "find_series": "series",
    "kind_of": "kinds",
    "read_ensemble": "ensembles",
    "read_ensemble_mean": "ensembles",
    "read_forecasts": "forecasts",
    "read_series": "series",
    "read_supply": "supply",
    "to_step": "steps",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
