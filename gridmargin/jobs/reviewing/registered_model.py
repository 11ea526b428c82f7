"""What `mlflow.pyfunc.load_model` runs. Every registered version holds a copy, so keep `reproduce` stable."""

import json
from typing import Any

import mlflow
import pandas as pd

from forecasting.jobs.reproduce import reproduce


class LoadForecast(mlflow.pyfunc.PythonModel):
    def predict(self, context: Any, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        """The forecast table of each `issue_day`, computed afresh from what the zone knew then."""
        model = context.model_config
        return reproduce(
            list(model_input["issue_day"]),
            zone=model["zone"],
            kind=model["kind"],
            settings=json.loads(model["settings"]),
            registered_in=model["home"],
            registry_uri=mlflow.get_registry_uri(),
        )


mlflow.models.set_model(LoadForecast())
