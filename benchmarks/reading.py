"""CPU time and peak memory of `gridmargin read`, start-up included, on made-up quarter-hours."""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path

LAYOUTS = ("iso.csv", "entsoe.csv", "smard.csv", "table.parquet", "records.json", "entsoe.xml", "book.xlsx")


def write(path: Path, years: int) -> None:
    import numpy as np
    import pandas as pd

    times = pd.date_range("1930-01-01", periods=years * 35_064, freq="15min", tz="UTC")
    times += pd.Timedelta(days=0 if years > 10 else 85 * 365)
    load = np.random.default_rng(0).uniform(30_000, 90_000, len(times)).round(1)
    frame = pd.DataFrame({"time": times, "load": load})
    if path.name == "iso.csv":
        frame["time"] = np.datetime_as_string(
            times.tz_convert(None).to_numpy("datetime64[s]"), timezone="UTC"
        )
        frame.to_csv(path, index=False)
    elif path.name in ("entsoe.csv", "smard.csv"):
        local = times.tz_convert("Europe/Berlin").tz_localize(None)
        start, end = (t.strftime("%d.%m.%Y %H:%M") for t in (local, local + pd.Timedelta(minutes=15)))
        if path.name == "entsoe.csv":
            columns = {"Time (CET/CEST)": start + " - " + end, "Actual Total Load [MW]": load}
            pd.DataFrame(columns).to_csv(path, index=False, quoting=1)
        else:
            columns = {"Datum von": start, "Datum bis": end, "Netzlast [MWh]": load}
            pd.DataFrame(columns).to_csv(path, index=False, sep=";", decimal=",")
    elif path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".json":
        frame.to_json(path, orient="records", date_format="iso")
    elif path.suffix == ".xlsx":
        write_workbook(
            path, (times.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1), load
        )
    else:
        period = f"<start>{times[0].isoformat()}</start><end>{(times[-1] + times.freq).isoformat()}</end>"
        points = (
            f"<Point><position>{n}</position><quantity>{v}</quantity></Point>" for n, v in enumerate(load, 1)
        )
        path.write_text(
            "<GL_MarketDocument><type>A65</type><process.processType>A16</process.processType><TimeSeries>"
            f"<Period><timeInterval>{period}</timeInterval><resolution>PT15M</resolution>{''.join(points)}"
            "</Period></TimeSeries></GL_MarketDocument>"
        )


def write_workbook(path: Path, days: Iterable[float], load: Iterable[float]) -> None:
    """As Excel writes it. A library takes a minute over that, so it only makes the first row."""
    import pandas as pd

    pd.DataFrame({"time": [pd.Timestamp(0)], "load": [0]}).to_excel(small := io.BytesIO(), index=False)
    with zipfile.ZipFile(small) as book, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        parts = {name: book.read(name).decode() for name in book.namelist()}
        top, first = parts["xl/worksheets/sheet1.xml"].replace("A1:B2", "A1").split('<row r="2"')
        style = first.split(' s="')[1].split('"')[0]
        rows = (
            f'<row r="{n}"><c r="A{n}" s="{style}"><v>{day}</v></c><c r="B{n}"><v>{value}</v></c></row>'
            for n, (day, value) in enumerate(zip(days, load, strict=True), 2)
        )
        parts["xl/worksheets/sheet1.xml"] = top + "".join(rows) + first.partition("</row>")[2]
        for name, text in parts.items():
            target.writestr(name, text)


def measure(path: Path, years: int) -> str:
    # Written by another process, since a child's peak memory starts from its parent's.
    writing = f"from benchmarks.reading import *; write(Path({str(path)!r}), {years})"
    subprocess.run([sys.executable, "-c", writing], check=True)
    command = [sys.executable, "-c", "from gridmargin.cli import main; main()", "read", str(path)]
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen([*command, "--timezone", "UTC"], stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        output.seek(0)
        rows = sum(1 for _ in output) - 1
    if status or rows != years * 35_064:
        raise SystemExit(f"{path.name}: status {status}, {rows} rows")
    seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000
    return f"| {path.name} | {years} | {path.stat().st_size / 1e6:.0f} | {seconds:.1f} | {megabytes:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="not used: the files are generated")
    parser.add_argument("--only", nargs="+", choices=LAYOUTS, default=LAYOUTS)
    only = parser.parse_args().only
    print("| File | Years | MB | CPU seconds | Peak MB |\n| --- | --- | --- | --- | --- |")
    for name, years in [*((name, 10) for name in only), *[("iso.csv", 100)] * ("iso.csv" in only)]:
        with tempfile.TemporaryDirectory() as folder:
            print(measure(Path(folder) / name, years), flush=True)


if __name__ == "__main__":
    main()
