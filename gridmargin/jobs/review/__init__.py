"""Evidence for the analyst: backtests, reviews of challengers, promotions and the log in MLflow."""
