"""From the content to the HTML. The same content always gives the same text."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from monitoring import alerts
from monitoring.page import coming_days, track_record, words
from monitoring.page.content import Content, Details, Heading
from monitoring.page.drawing import SIDE
from validation import figures

FORMAT = 2
STATIC = Path(__file__).with_name("static")
_FEWEST_DAYS = 14  # for a picture of the record


def render_details(content: Content) -> Details:
    """The costly part of a zone's page, which stays true until the next run."""
    fans, yesterday = coming_days.fan_charts(content), coming_days.yesterday_chart(content)
    values = vars(content) | {
        "fans": fans,
        "looking_back": yesterday,
        "days": coming_days.days(content),
        "pictures": _pictures(content) if content.verdict.days >= _FEWEST_DAYS else None,
        "claims": words.claims(content.verdict),
    }
    ahead, behind = (_render(name, **values) for name in ("ahead.html", "record.html"))
    charts = {chart.name: chart.data for chart in (*fans, yesterday) if chart}
    return Details(ahead=ahead, behind=behind, charts=charts)


def render_zone(heading: Heading, details: Details | None, *, served: bool = False) -> str:
    """A page that is not `served` is one file, whose charts are pictures."""
    return _render("zone.html", zone=heading, details=details, served=served, root="../")


def render_overview(headings: Sequence[Heading]) -> str:
    return _render("overview.html", zones=headings, served=True, root="")


def _render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


def _pictures(content: Content) -> dict[str, object]:
    return {
        "breaches": track_record.breach_charts(content),
        "margin": track_record.margin_chart(content),
        "pit": [*track_record.histograms(content), track_record.reliability_chart(content)],
        "correlograms": track_record.correlograms(content),
    }


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("monitoring.page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        **{name: getattr(figures, name) for name in ("amount", "energy", "money", "percent", "power")},
        "date": lambda day: f"{day:%a} {day.day} {day:%b}",
        "topic": alerts.topic,
        "particulars": alerts.particulars,
        "plain": words.plain,
        "segment": lambda name: quote(name, safe=""),
        "sentence": lambda text: text[:1].upper() + text[1:],
    }
    script = (STATIC / "expiry.js").read_text(encoding="utf-8")
    environment.globals |= {
        "FORMAT": FORMAT,
        "SIDE": SIDE,
        "KINDS": alerts.KINDS,
        "LIGHTS": words.LIGHTS,
        "EXPIRY": script,
        "EXPIRY_HASH": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    return environment
