"""Forecasts, their calibration and their risk, as computation alone: no file, wall clock or network."""

import os

# Set before any of these libraries is imported: gridmargin reports usage to nobody.
os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", DO_NOT_TRACK="1", GX_ANALYTICS_ENABLED="false")
os.environ.setdefault("MLFLOW_MODEL_CATALOG_URI", "")
os.environ.setdefault("JAX_PLATFORMS", "cpu")
