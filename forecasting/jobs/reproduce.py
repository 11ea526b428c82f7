"""The name under which registered models import `reproduce`."""

from gridmargin.jobs.reproduce import reproduce

__all__ = ["reproduce"]
