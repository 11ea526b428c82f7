"""GRIB and NetCDF, as a long table of the grid point nearest to the given coordinates."""

import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecasting.core.errors import InputError
from gridmargin.home.read_options import ReadOptions
from gridmargin.inputs.files import limits
from gridmargin.inputs.files.source import Payload
from gridmargin.inputs.files.table import Table

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_MEMBER = ("number", "member", "realization", "ensemble", "ensemble_member", "ens")
_ISSUE = ("forecast_reference_time", "reftime", "reference_time", "init_time", "issue_time")
_KEYS = ["issue_time", "valid_time", "member"]


def is_grid(data: bytes) -> bool:
    start = data.find(b"GRIB", 0, 200)  # a bulletin header may come first
    return data.startswith(_NETCDF) or (start >= 0 and data[start + 7 : start + 8] in (b"\x01", b"\x02"))


def read(payload: Payload, options: ReadOptions) -> Table:
    is_netcdf = payload.data.startswith(_NETCDF)
    kind = "NetCDF" if is_netcdf else "GRIB"
    if not all(map(find_spec, ("xarray", "netCDF4") if is_netcdf else ("eccodes",))):
        raise InputError(f"{payload.name} is {kind}, which needs an extra: pip install 'gridmargin[grids]'.")
    table = Table(payload.name, pd.DataFrame(), options)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder) / "grid"
        path.write_bytes(payload.data)
        try:
            cells = (_netcdf if is_netcdf else _grib)(table, path)
        except InputError:
            raise
        except Exception as error:  # the C libraries' errors share no base class
            raise InputError(
                f"{payload.name} is {kind} that is damaged, cut off or of an unknown layout."
            ) from error
    for u, v in (("10u", "10v"), ("u10", "v10")):
        east, north = ([label for label in cells if label.startswith(f"{part} [")] for part in (u, v))
        if east and north and not any(label.startswith(("si10 ", "10si ")) for label in cells):
            cells[east[0].replace(u, "si10", 1)] = np.hypot(cells[east[0]], cells[north[0]])
    for label in {"issue_time", "valid_time"} & set(cells):
        cells[label] = pd.to_datetime(cells[label], utc=True)
    return Table(payload.name, cells.set_axis(np.arange(1, len(cells) + 1)), options, notes=table.notes)


def _kilometres(
    latitudes: np.ndarray, longitudes: np.ndarray, latitude: float, longitude: float
) -> np.ndarray:
    """Great-circle distances, by the haversine formula."""
    north, east = np.radians(latitudes - latitude), np.radians(longitudes - longitude)
    narrowing = np.cos(np.radians(latitudes)) * np.cos(np.radians(latitude))
    return 12_742 * np.arcsin(
        np.sqrt(np.clip(np.sin(north / 2) ** 2 + narrowing * np.sin(east / 2) ** 2, 0, 1))
    )


def _nearest(table: Table, latitudes: np.ndarray, longitudes: np.ndarray) -> int:
    latitude, longitude = table.options.latitude, table.options.longitude
    covers = (
        f"the grid covers latitudes {latitudes.min():g} to {latitudes.max():g} "
        f"and longitudes {longitudes.min():g} to {longitudes.max():g}"
    )
    if latitude is None or longitude is None:
        if latitudes.size == 1:
            return 0
        raise table.error(f"{covers}; choose a place with --latitude and --longitude")
    distances = _kilometres(latitudes, longitudes, latitude, longitude)
    point = int(np.nanargmin(distances))
    around = _kilometres(latitudes, longitudes, latitudes[point], longitudes[point])
    around = around[around > 0.001]
    spacing = np.partition(around, min(3, around.size - 1))[min(3, around.size - 1)] if around.size else 30
    if distances[point] > spacing:
        raise table.error(f"--latitude {latitude:g} --longitude {longitude:g} is outside the file: {covers}")
    table.note(
        f"The nearest point is {latitudes[point]:g}, {longitudes[point]:g}, {distances[point]:.0f} km away."
    )
    return point


def _grib(table: Table, path: Path) -> pd.DataFrame:
    import eccodes

    points: dict[str, int] = {}
    records = []
    with path.open("rb") as file:
        while (message := eccodes.codes_grib_new_from_file(file)) is not None:
            try:
                records.append(_grib_record(table, message, points))
            finally:
                eccodes.codes_release(message)
    long = pd.DataFrame(records).drop_duplicates()
    # A control run from another stream has no number. Nor has any message of a lone forecast.
    keys = _KEYS if long["member"].notna().any() else _KEYS[:2]
    long["member"] = long["member"].fillna(0).astype(int)
    if long.duplicated([*keys, "label"]).any():
        raise table.error("two messages give different values for the same variable, member and time")
    return long.pivot(index=keys, columns="label", values="value").rename_axis(columns=None).reset_index()


def _grib_record(table: Table, message: int, points: dict[str, int]) -> dict[str, Any]:
    import eccodes

    def get(key: str) -> Any:
        return eccodes.codes_get(message, key) if eccodes.codes_is_defined(message, key) else None

    def time(date: str, clock: str) -> pd.Timestamp:
        return pd.to_datetime(f"{get(date):08}{get(clock):04}", format="%Y%m%d%H%M")

    limits.check(table.name, get("numberOfDataPoints"), limits.GRID_POINTS, "grid points")
    grid = get("md5GridSection")
    if grid not in points:
        points[grid] = _nearest(
            table, *(eccodes.codes_get_array(message, k) for k in ("latitudes", "longitudes"))
        )
    value = eccodes.codes_get_values(message)[points[grid]]
    name = get("shortName")
    if get("typeOfLevel") not in ("surface", "heightAboveGround") or name in ("t", "u", "v", "ws"):
        name += f" {get('typeOfLevel')} {get('level')}"
    if get("derivedForecast") is not None or get("dataType") in ("em", "es"):
        name += f" spread or mean {get('derivedForecast') or get('dataType')}"
    return {
        "issue_time": time("dataDate", "dataTime"),
        "valid_time": time("validityDate", "validityTime"),
        "member": get("number"),
        "label": f"{name} [{get('units')}]",
        "value": np.nan if value == get("missingValue") else value,
    }


def _netcdf(table: Table, path: Path) -> pd.DataFrame:
    import xarray

    with xarray.open_dataset(path, engine="netcdf4", decode_timedelta=True) as grid:
        names = {name.lower(): name for name in grid.variables}
        north, east = (
            next((names[name] for name in spellings if name in names), None)
            for spellings in (("latitude", "lat"), ("longitude", "lon"))
        )
        point = grid
        if north and east:
            shape = {**grid[north].sizes, **grid[east].sizes}
            limits.check(
                table.name, np.prod([*shape.values()], dtype=float), limits.GRID_POINTS, "grid points"
            )
            latitudes, longitudes = xarray.broadcast(grid[north], grid[east])
            place = _nearest(table, latitudes.values.ravel(), longitudes.values.ravel())
            point = grid.isel(
                dict(zip(latitudes.dims, np.unravel_index(place, latitudes.shape), strict=True))
            )
        return _netcdf_point(table, point, names)


def _netcdf_point(table: Table, point: Any, names: dict[str, str]) -> pd.DataFrame:
    member, issue = (
        next((names[n] for n in spellings if n in names), None) for spellings in (_MEMBER, _ISSUE)
    )
    member = member or next((name for name in point.dims if name.lower() in _MEMBER), None)
    lead = next((name for name in point.coords if point[name].dtype.kind == "m"), None)
    valid = names.get("valid_time") or (names.get("time") if issue or not lead else None)
    if issue is None and "time" in names and valid != names["time"]:
        issue = names["time"]
    if not valid and not (issue and lead):
        raise table.error("no variable gives the times")
    axes = {
        "issue_time": point[issue] if issue else None,
        "valid_time": point[valid] if valid else point[issue] + point[lead],
        "member": point[member] if member else None,
    }
    axes = {name: axis for name, axis in axes.items() if axis is not None}
    dimensions = {dimension for axis in axes.values() for dimension in axis.dims}
    for name, variable in point.data_vars.items():
        levels = [size for dimension, size in variable.sizes.items() if dimension not in dimensions]
        if variable.dims and variable.dtype.kind in "fi" and name != member and set(levels) <= {1}:
            unit = variable.attrs.get("units")
            axes[f"{name} [{unit}]" if unit else name] = variable.squeeze(set(variable.dims) - dimensions)
    limits.check_shape(table.name, int(np.prod([point.sizes[d] for d in dimensions], dtype=float)), len(axes))
    sizes = {dimension: point.sizes[dimension] for dimension in dimensions}
    cells = pd.DataFrame({name: axis.variable.set_dims(sizes).values.ravel() for name, axis in axes.items()})
    # wgrib2 keeps the run's start beside the times; its type 3 says that all of them come from that run.
    about = point[valid].attrs if valid else {}
    if not issue and "reference_time" in about and about.get("reference_time_type") in (2, 3):
        cells.insert(0, "issue_time", pd.Timestamp(float(about["reference_time"]), unit="s"))
    return cells
