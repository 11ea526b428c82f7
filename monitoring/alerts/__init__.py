"""Alerts. A job tells `reconcile` what is wrong now, then calls `deliver`."""

from monitoring.alerts.conditions import KINDS, Condition, Kind
from monitoring.alerts.delivery import Delivery, deliver, write_log
from monitoring.alerts.incidents import acknowledge, open_incidents, recent_incidents, reconcile
from monitoring.alerts.messages import Message, describe, particulars, title_safe, topic
from monitoring.alerts.state import AlertError, Book, Incident, Place

__all__ = [
    "KINDS",
    "AlertError",
    "Book",
    "Condition",
    "Delivery",
    "Incident",
    "Kind",
    "Message",
    "Place",
    "acknowledge",
    "deliver",
    "describe",
    "open_incidents",
    "particulars",
    "recent_incidents",
    "reconcile",
    "title_safe",
    "topic",
    "write_log",
]
