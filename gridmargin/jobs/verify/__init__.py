"""Tests the published forecasts against what happened, and gives the verdict on a zone."""
