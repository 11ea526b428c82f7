"""The routes that change nothing, and take no lock."""

import datetime as dt
from typing import Annotated, Any, Literal

import pandas as pd
from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse, PlainTextResponse
from pydantic_core import to_json

from forecasting.core.variables import LOAD
from gridmargin.home.tables import as_csv
from gridmargin.jobs.report import views
from gridmargin.jobs.report.status import Standing, as_json
from gridmargin.server.replies import Published, Status, TheHome, ZoneName, as_table

router = APIRouter()

Day = Annotated[dt.date | None, Query(description="The issue day; by default the latest.")]
Format = Literal["json", "csv"]
_TABLE: dict[str, Any] = {"response_model": Published, "responses": {200: {"content": {"text/csv": {}}}}}


@router.get("/", response_class=HTMLResponse)
def overview(home: TheHome) -> str:
    """All zones, worst first."""
    return views.overview_page(home.status())


@router.get("/zones/{zone:path}", response_class=HTMLResponse)
def page(home: TheHome, zone: ZoneName) -> str:
    """One zone's page."""
    return views.zone_page(home.path, *home.status(zone))


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(home: TheHome) -> bytes:
    """Every zone's gauges, for Prometheus."""
    return views.live_metrics(home.path, home.status())


@router.get("/healthz")
async def alive() -> dict[str, bool]:
    """Whether the server answers. It says nothing about any zone, and needs no token."""
    return {"alive": True}


@router.get("/api/v1/zones", response_model=Status)
def zones(home: TheHome) -> Response:
    """What `gridmargin status --json` gives."""
    return Response(to_json(as_json(home.status()), inf_nan_mode="null"), media_type="application/json")


@router.get("/api/v1/zones/{zone:path}/forecast", **_TABLE)
def forecast(
    home: TheHome, zone: ZoneName, date: Day = None, format: Format = "json", variable: str = LOAD
) -> Response:
    """The forecast table, as it was published."""
    (standing,), table = home.status(zone), home.forecast(zone, date=date, variable=variable)
    issued = standing.zone.clock.local_day(table["issue_time"].iloc[0]) if standing.zone else None
    return _published(table, standing, issued, format)


@router.get("/api/v1/zones/{zone:path}/order", **_TABLE)
def order(home: TheHome, zone: ZoneName, date: Day = None, format: Format = "json") -> Response:
    """What is still to be traded."""
    (standing,) = home.status(zone)
    return _published(home.order(zone, date=date), standing, date, format)


def _published(table: pd.DataFrame, standing: Standing, day: dt.date | None, format: Format) -> Response:
    """No table goes out without the light: an empty order of last month must not pass for cover."""
    current = standing.health is not None and day in (None, standing.health.day)
    light = standing.light if current else "unknown"
    if format == "csv":
        return Response(as_csv(table), headers={"Gridmargin-Light": light}, media_type="text/csv")
    reply = Published(
        **dict(as_table(table)),
        zone=standing.name,
        light=light,
        problems=standing.problems,
        expires=standing.expires,
    )
    return Response(
        reply.model_dump_json(), headers={"Gridmargin-Light": light}, media_type="application/json"
    )
