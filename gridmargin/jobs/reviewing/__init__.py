"""The champion, its challengers, and their versions in MLflow's registry."""
