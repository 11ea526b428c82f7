"""Connectors to outside feeds."""
