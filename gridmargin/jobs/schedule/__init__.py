"""What the DAGs call: which zones are due, their tasks, and the watch on deadlines."""
