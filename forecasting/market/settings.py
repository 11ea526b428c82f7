"""The market table of a zone."""

from typing import Literal

from pydantic import Field

from forecasting.core.settings import Positive, Section


class MarketSettings(Section):
    # For days without a price ensemble.
    price_model: Literal["supply-curve", "jump-diffusion", "none"] = "supply-curve"
    curve: Literal["hockey-stick", "barlow"] = "hockey-stick"
    price_cap: float | None = None  # price members above it are pulled back towards it
    price_cap_slope: float = Field(default=0.01, gt=0, le=1)  # the share of their excess that remains
    # Installed capacity, which no quantile exceeds.
    wind_mw: Positive | None = None
    solar_mw: Positive | None = None
