"""The trading desk's work: orders, trades and events."""
