"""The routes that change a home. The guard has checked their token."""

import datetime as dt
from dataclasses import asdict
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Path, Query, Request
from fastapi.security import HTTPBearer
from pydantic import BaseModel, ConfigDict, Field

from forecasting.core.variables import LOAD
from forecasting.pipeline.events import EventKind
from gridmargin.api.events import LONGEST_NOTE
from gridmargin.inputs.files import Payload
from gridmargin.server.replies import Published, Table, TheHome, ZoneName, as_advice, as_table

router = APIRouter(prefix="/api/v1", dependencies=[Depends(HTTPBearer(auto_error=False))])  # for the schema

Time = Annotated[str | None, Field(description="ISO 8601; without an offset, on the zone's clock.")]
_VALUE = {"type": "object", "properties": {"time": {"type": "string"}, "value": {"type": "number"}}}
_ANY_FILE = {
    "required": True,
    "description": "Any file that `gridmargin ingest` reads.",
    "content": {
        "application/json": {"schema": {"type": "array", "items": _VALUE}},
        "text/csv": {"schema": {"type": "string"}},
    },
}


class Signed(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_max_length=200)

    who: str = Field(default="api", min_length=1, max_length=60, description="Who is answerable for this.")


class Trade(Signed):
    from_order: bool = Field(False, description="Record the newest order as traded, in place of the rest.")
    order: str | None = Field(
        None, description="The id of that order. It is refused if it has been replaced."
    )
    megawatts: float | None = Field(None, strict=True, description="The power traded.")
    side: Literal["buy", "sell", "reserve"] | None = Field(None, description="By default, buy.")
    product: str | None = Field(None, description="With `day`: base or peak.")
    day: dt.date | None = Field(None, description="The delivery day, in place of `start` and `end`.")
    start: Time = None
    end: Time = None
    price: float | None = Field(None, strict=True, description="Per MWh; of reserve, when it is called.")
    fee: float | None = Field(None, strict=True, description="Of reserve: for a MW and an hour.")
    id: str | None = Field(None, description="Your own reference. A trade sent twice is recorded once.")


class Event(Signed):
    kind: EventKind
    start: str = Field(description="A day, or a time in ISO 8601; without an offset, on the zone's clock.")
    end: str | None = Field(None, description="Likewise. A day is included whole.")
    megawatts: float | None = Field(None, strict=True, description="As for `gridmargin events add`.")
    note: str = Field("", max_length=LONGEST_NOTE)


async def _body(request: Request) -> Payload:
    return Payload("The request's body", await request.body())


@router.post("/zones/{zone:path}/trades")
def trades(home: TheHome, zone: ZoneName, trade: Trade) -> Published:
    """Record a trade, and renew the order."""
    return as_advice(home.add_trades(zone=zone, **trade.model_dump(exclude_none=True)), zone)


@router.post("/zones/{zone:path}/observations", openapi_extra={"requestBody": _ANY_FILE})
def observations(
    home: TheHome,
    zone: ZoneName,
    body: Annotated[Payload, Depends(_body)],
    series: Annotated[str, Query(min_length=1, max_length=60)] = LOAD,
    unit: Annotated[str | None, Query(max_length=60, description="As for `gridmargin ingest`.")] = None,
    timezone: Annotated[str | None, Query(max_length=60, description="Of times without an offset.")] = None,
    minutes: Annotated[int | None, Query(gt=0, description="How long each value lasts.")] = None,
) -> Table:
    """Check and store measured values, for the next run. Each row is a series' receipt."""
    reading: dict[str, Any] = {"unit": unit, "timezone": timezone, "minutes": minutes}
    receipts = home.ingest(body, series, zone=zone, **{key: one for key, one in reading.items() if one})
    return Table(rows=[{k: v for k, v in asdict(one).items() if k != "expectations"} for one in receipts])


@router.post("/zones/{zone:path}/events")
def events(home: TheHome, zone: ZoneName, event: Event) -> Table:
    """Enter what the operator knows, and issue the newest forecast again with it."""
    return as_table(home.add_event(zone=zone, **event.model_dump()))


@router.post("/alerts/{id}/acknowledge")
def acknowledge(
    home: TheHome, id: Annotated[str, Path(description="The alert's number.")], by: Signed | None = None
) -> dict[str, Any]:
    """Stop an alert's reminders."""
    return home.acknowledge(id, who=(by or Signed()).who).to_dict()
