"""How long a zone keeps what can be done without. By default, for ever."""

from typing import Annotated

from pydantic import Field

from forecasting.core.settings import Section

Days = Annotated[int, Field(ge=1, le=36_500)]


class Retention(Section):
    replies_days: Days | None = Field(
        default=None, description="The days for which the feeds' raw replies are kept."
    )
    pages_days: Days | None = Field(default=None, description="The days for which a past day's page is kept.")
    mlflow_days: Days | None = Field(
        default=None, description="The days for which a daily run's artifacts are kept."
    )
    airflow_days: Days | None = Field(
        default=None,
        description="The days of Airflow's history and logs that `up` keeps; the zones' longest holds.",
    )
    compress_days: Days | None = Field(
        default=None,
        description="The days after which a forecast's `.csv` is replaced by the same as `.csv.gz`.",
    )
