"""What the operator reads: each zone's standing, its page and its metrics."""
