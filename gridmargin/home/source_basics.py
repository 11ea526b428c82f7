"""What the settings of all sources share: a name, patience with a server, and the period to keep stored."""

import re
from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field

from forecasting.core.settings import Section
from forecasting.core.variables import variable_of


def _web_address(url: str) -> str:
    if not re.match(r"(?i)https?://[^/\s]|\$\{", url):
        raise ValueError("an address starts with https:// or http://")
    return url


def _variable_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", name):
        raise ValueError("it names the environment variable that holds the secret, and is not the secret")
    return name


Url = Annotated[str, AfterValidator(_web_address), Field(description="The service's address.")]
KeyVariable = Annotated[
    str, AfterValidator(_variable_name), Field(description="The environment variable that holds the key.")
]
RequestRate = Annotated[float, Field(ge=1, description="The most requests that one process makes a minute.")]
LimitWait = Annotated[
    float, Field(ge=0, le=86_400, description="How long to wait after a 429 that does not say how long.")
]
ReviseDays = Annotated[int, Field(ge=1, le=80, description="How many days are asked for at every fetch.")]
LateHours = Annotated[
    float, Field(gt=0, le=8760, description="How overdue a value may be before it raises an alert.")
]
ImbalanceDays = Annotated[
    int, Field(ge=1, le=400, description="How many days of imbalance prices are asked for again once a day.")
]


def is_settlement(series: str) -> bool:
    return variable_of(series.casefold()).role == "settlement"


class Named(Section):
    name: str | None = Field(
        default=None, min_length=1, max_length=60, description="Its name in messages; by default the kind."
    )

    @property
    def gives_spot_prices(self) -> bool:
        return False


class Remote(Named):
    """The defaults are judgements."""

    limited_per_address: ClassVar[bool] = False  # each of its addresses has a rate limit of its own

    timeout_seconds: float = Field(default=60, gt=0, le=3600, description="How long a server may be silent.")
    attempts: int = Field(default=4, ge=1, le=20, description="How often a request is tried.")
    backoff_seconds: float = Field(
        default=2, ge=0, le=3600, description="The wait after a first failure, which doubles each time."
    )
    requests_per_minute: RequestRate = 120
    limit_wait_seconds: LimitWait = 60
    patience_seconds: float = Field(
        default=720, ge=0, le=86_400, description="The time allowed for all failures and waits of one fetch."
    )


class Service(Remote):
    """A source that can be asked for any period."""

    history_days: int = Field(default=1461, ge=1, le=15_000, description="How many past days to backfill.")
    revise_days: ReviseDays = 7
    late_hours: LateHours = 12


class Settling(Service):
    """A service that also has imbalance prices, which come later than its other series and are revised."""

    imbalance_revise_days: ImbalanceDays = 14  # a judgement, for corrections that come within days
    imbalance_late_hours: float = Field(
        default=36,  # a judgement, for a publisher that posts each day's prices on the next
        gt=0,
        le=8760,
        description="How overdue an imbalance price may be before it raises an alert.",
    )
