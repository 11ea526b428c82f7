"""The day's steps as plain functions, shared by the command line and the DAGs."""
