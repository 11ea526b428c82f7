"""What `mlflow.pyfunc.load_model` runs. Every registered version holds a copy of this file."""

from typing import Any

import mlflow
import pandas as pd

from gridmargin.api.predictions import predict


class LoadForecast(mlflow.pyfunc.PythonModel):
    def predict(self, context: Any, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        """The forecast table, from a history or from what the zone's home knew on each `issue_day`."""
        issue_day = (params or {}).get("issue_day", "")
        return predict(model_input, context.model_config, issue_day, mlflow.get_registry_uri())


mlflow.models.set_model(LoadForecast())
