"""Calibrated load, price and shortfall forecasts for energy operations.

These names are the public interface; the rest of the package is internal. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from forecasting.core.errors import DamagedFile, InputError, NotFound, TooLittleHistory

if TYPE_CHECKING:
    from gridmargin.api.backtests import backtest
    from gridmargin.api.home import Home
    from gridmargin.api.tables import check, read, recalibrate

__all__ = [
    "DamagedFile",
    "Home",
    "InputError",
    "NotFound",
    "TooLittleHistory",
    "backtest",
    "check",
    "read",
    "recalibrate",
]

_MODULES = {
    "Home": "home",
    "backtest": "backtests",
    "check": "tables",
    "read": "tables",
    "recalibrate": "tables",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.api.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
