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
from gridmargin.jobs.report.status import as_json
from gridmargin.server.replies import Published, Status, TheHome, ZoneName, as_advice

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
    return _published(home.forecast(zone, date=date, variable=variable), zone, format)


@router.get("/api/v1/zones/{zone:path}/order", **_TABLE)
def order(
    home: TheHome,
    zone: ZoneName,
    date: Day = None,
    format: Format = "json",
    revision: Annotated[int | None, Query(ge=1, description="The order as it was given.")] = None,
) -> Response:
    """What is still to be traded."""
    return _published(home.order(zone, date=date, revision=revision), zone, format)


def _published(table: pd.DataFrame, zone: str, format: Format) -> Response:
    headers = {"Gridmargin-Light": table.attrs["light"]}
    if format == "csv":
        return Response(as_csv(table), headers=headers, media_type="text/csv")
    return Response(as_advice(table, zone).model_dump_json(), headers=headers, media_type="application/json")
