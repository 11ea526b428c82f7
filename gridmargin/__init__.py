"""Calibrated load, price and shortfall forecasts for energy operations."""
