"""The shapes of the API's answers, and how tables and errors become them."""

import datetime as dt
import json
from collections.abc import Mapping
from typing import Annotated, Any

import pandas as pd
from fastapi import Depends, Path, Request, Response
from pydantic import BaseModel, Field

from gridmargin import Home
from gridmargin.jobs.report.status import State
from gridmargin.jobs.verify.rule import Light


def _home(request: Request) -> Home:
    return request.app.state.home


TheHome = Annotated[Home, Depends(_home)]
# It is only ever looked up among the configuration's zones.
ZoneName = Annotated[str, Path(description="The zone's name, percent-encoded.")]


class Problem(BaseModel):
    detail: str


class Table(BaseModel):
    rows: list[dict[str, Any]] = Field(description="With the columns of the command's table; power is in MW.")
    summary: str = ""
    notes: list[str] = []


class Published(Table):
    zone: str
    light: Light = Field(description="The zone's, now; unknown for the table of an earlier day.")
    problems: list[str]
    expires: dt.datetime | None = Field(description="After this, the newest table is out of date.")


class ZoneStatus(BaseModel, extra="allow"):
    zone: str
    state: State = Field(description="Whether someone must act.")
    light: Light = Field(description="Only green says that all is well.")
    problems: list[str]
    cautions: list[str]
    expires: dt.datetime | None


class Status(BaseModel):
    format_version: int
    zones: list[ZoneStatus]


class Refusal(Exception):
    def __init__(self, status: int, detail: str, headers: Mapping[str, str] | None = None) -> None:
        self.status, self.detail, self.headers = status, detail, headers

    def response(self) -> Response:
        return Response(json.dumps({"detail": self.detail}), self.status, self.headers, "application/json")


REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": text}
    for status, text in {
        400: "The body is not JSON.",
        401: "The token is missing or wrong.",
        404: "There is no such zone, table or alert.",
        413: "The body is too large.",
        422: "The request, or the zone's settings, cannot be used.",
        429: "Too many requests: see Retry-After.",
        503: "The home cannot be read or written.",
    }.items()
}


def as_table(table: pd.DataFrame) -> Table:
    rows = json.loads(table.to_json(orient="records", date_format="iso", date_unit="s", double_precision=12))
    return Table(rows=rows, summary=table.attrs.get("summary", ""), notes=table.attrs.get("notes", []))


def as_advice(table: pd.DataFrame, zone: str) -> Published:
    """With the verdict that the table's attributes hold."""
    verdict = {name: table.attrs[name] for name in ("light", "problems", "expires")}
    return Published(**dict(as_table(table)), zone=zone, **verdict)
