"""The market table of a zone."""

from typing import Literal

from pydantic import Field

from forecasting.core.settings import Positive, Section


class MarketSettings(Section):
    price_model: Literal["price-blend", "lear", "supply-curve", "jump-diffusion", "none"] = Field(
        default="price-blend", description="The model that forecasts prices on days without a price ensemble."
    )
    curve: Literal["hockey-stick", "barlow"] = Field(
        default="hockey-stick", description="The shape of the curve in the `supply-curve` model."
    )
    price_cap: float | None = Field(
        default=None, description="Price members above this are pulled back towards it."
    )
    price_cap_slope: float = Field(
        default=0.01, gt=0, le=1, description="The share of a member's excess over `price_cap` that remains."
    )
    wind_mw: Positive | None = Field(
        default=None, description="Installed wind power, which no quantile exceeds."
    )
    solar_mw: Positive | None = Field(
        default=None, description="Installed solar power, which no quantile exceeds."
    )
