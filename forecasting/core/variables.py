"""The table of variables, and the one rule for when a value becomes known. A new variable is one entry."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from forecasting.core.clock import Clock
from validation.data_checks.series import PROFILES, Profile

LOAD, TEMPERATURE, PRICE, LOAD_FORECAST = "load", "temperature", "price", "load_forecast"
# One price for both directions; or one paid for energy used but not bought, and one received for the reverse.
IMBALANCE_PRICE, IMBALANCE_SHORT, IMBALANCE_LONG = "imbalance_price", "imbalance_short", "imbalance_long"

# load: what is covered. driver: an input of the load models. market: forecast beside the load.
# outside: another party's forecast. settlement: a price that is set after delivery, and is not forecast.
Role = Literal["load", "driver", "market", "outside", "settlement"]
# When a value is known: at its interval's end, at its own time, at the day-ahead auction, or at the issue
# time of the day before.
Known = Literal["interval end", "own time", "auction", "day before"]

AUCTION = dt.time(13)  # Europe's coupled auction publishes shortly before; elsewhere a judgement
# Europe's market day is that of Brussels, from Lisbon to Helsinki. These countries keep a day of their own.
_UNCOUPLED = "Istanbul|Kyiv|Kiev|Chisinau|Minsk|Moscow|Kaliningrad|Samara|Volgograd|Simferopol"
_COUPLED = rf"Europe/(?!{_UNCOUPLED})\w+|Asia/Nicosia|Atlantic/(Canary|Madeira)|[CEMW]ET|Eire|GB|Portugal"


@dataclass(frozen=True)
class Variable:
    unit: str
    dimension: str | None  # what the reader converts units within
    role: Role
    known: Known
    checks: Profile
    # The day-ahead error that an ensemble's members do not show, as (an amount, a share of the forecast):
    # a rough guess, used only until there is a record. None if the variable has no ensembles.
    unseen_error: tuple[float, float] | None = None
    bounds: tuple[float, float] = (-np.inf, np.inf)  # that no forecast passes
    sunlit: bool = False  # zero at night
    # For generation: the driver that its output is modelled from, and the name of that model's record.
    weather: str | None = None
    output_model: str | None = None

    @property
    def instantaneous(self) -> bool:
        """Whether a value describes a moment, and not the mean of an interval."""
        return self.known == "own time"

    @property
    def known_ahead(self) -> bool:
        return self.known in ("auction", "day before")

    def planned(self) -> "Variable":
        """The same thing as a plan or a published forecast, which is known the day before."""
        return replace(self, known="day before", checks=replace(self.checks, known_ahead=True))


_POSITIVE, _PER_CENT = (0, np.inf), (0, 100)

VARIABLES = {
    LOAD: Variable("MW", "power", "load", "interval end", PROFILES["load"], (0, 0.025)),
    TEMPERATURE: Variable("°C", "temperature", "driver", "own time", PROFILES["temperature"], (1.5, 0)),
    PRICE: Variable("per MWh", "price", "market", "auction", PROFILES["price"], (0.2, 0)),  # when transformed
    "wind": Variable(
        "MW",
        "power",
        "market",
        "interval end",
        PROFILES["wind"],
        (0, 0.2),
        _POSITIVE,
        weather="wind_speed",
        output_model="power-curve",
    ),
    "solar": Variable(
        "MW",
        "power",
        "market",
        "interval end",
        PROFILES["solar"],
        (0, 0.2),
        _POSITIVE,
        True,
        weather="irradiance",
        output_model="solar",
    ),
    LOAD_FORECAST: Variable("MW", "power", "outside", "day before", PROFILES["load_forecast"]),
    "wind_speed": Variable("m/s", "speed", "driver", "own time", PROFILES["wind_speed"], (1, 0), _POSITIVE),
    "irradiance": Variable(
        "W/m²", "irradiance", "driver", "own time", PROFILES["irradiance"], (0, 0.25), _POSITIVE, True
    ),
    "humidity": Variable("%", "share", "driver", "own time", PROFILES["humidity"], (8, 0), _PER_CENT),
    "cloud_cover": Variable("%", "share", "driver", "own time", PROFILES["cloud_cover"], (20, 0), _PER_CENT),
    **dict.fromkeys(
        (IMBALANCE_PRICE, IMBALANCE_SHORT, IMBALANCE_LONG),
        Variable("per MWh", "price", "settlement", "interval end", PROFILES["imbalance_price"]),
    ),
}

# A series under a name of the user's own.
OWN = Variable("", None, "driver", "interval end", Profile(), (0, 0.1))
# A price that is set as its interval passes, and not by a day-ahead auction.
SPOT_PRICE = replace(
    VARIABLES[PRICE], known="interval end", checks=replace(PROFILES["price"], known_ahead=False)
)


def variable_of(name: str) -> Variable:
    return VARIABLES.get(name, OWN)


def with_role(role: Role) -> list[str]:
    return [name for name, variable in VARIABLES.items() if variable.role == role]


def with_ensembles() -> list[str]:
    return [name for name, variable in VARIABLES.items() if variable.unseen_error]


def known_at(variable: Variable, times: pd.DatetimeIndex, clock: Clock) -> pd.DatetimeIndex:
    """When the values of these steps became available, for data that does not say."""
    if variable.known_ahead:
        if variable.known == "auction" and re.fullmatch(_COUPLED, clock.timezone):
            clock = Clock("Europe/Brussels")
        eve = times.tz_convert(clock.timezone).tz_localize(None).normalize() - pd.Timedelta(days=1)
        at = AUCTION if variable.known == "auction" else clock.issue_at
        days, position = np.unique(eve.date, return_inverse=True)
        return pd.DatetimeIndex([clock.instant(day, at) for day in days], tz="UTC")[position]
    return times if variable.instantaneous else times + clock.step
