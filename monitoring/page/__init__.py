"""The operator's pages: all zones, and one zone, which is served or saved as a single file."""

from monitoring.page.content import Alarm, Answer, Content, Details, Heading
from monitoring.page.render import STATIC, render_details, render_overview, render_zone

__all__ = [
    "STATIC",
    "Alarm",
    "Answer",
    "Content",
    "Details",
    "Heading",
    "render_details",
    "render_overview",
    "render_zone",
]
