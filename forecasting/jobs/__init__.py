"""Only `reproduce`, which registered models import by this name."""
