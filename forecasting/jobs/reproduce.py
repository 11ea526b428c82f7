"""The name under which registered models import `reproduce`."""

from gridmargin.jobs.forecast.reproduce import reproduce

__all__ = ["reproduce"]
