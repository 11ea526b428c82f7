"""Airflow and MLflow as processes on this machine."""
