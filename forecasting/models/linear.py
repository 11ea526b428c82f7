"""Linear quantile or expectile regression of the residual."""

from typing import ClassVar, Literal

from forecasting.learners import LinearExpectiles, LinearQuantiles
from forecasting.models.learned import Learned
from forecasting.models.settings import checked


class Linear(Learned):
    search_space: ClassVar = {"loss": ["quantile", "expectile"]}

    @checked
    def __init__(self, loss: Literal["quantile", "expectile"] = "quantile") -> None:
        super().__init__(LinearQuantiles() if loss == "quantile" else LinearExpectiles(), rows=12_000)
