"""Makes and publishes a day's forecasts of load, weather and markets, and their hindcasts."""
