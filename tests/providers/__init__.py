"""The outside services, played on loopback from a simulated zone, with their limits and quirks."""

import datetime as dt
import re
import threading
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

from forecasting.core.clock import Clock
from gridmargin.inputs.simulator import Simulation
from tests.providers import entsoe, markets, odre, open_meteo

TOKEN = "0f8e2b1c-s3cr3t+t0ken/77"
HANG = "hang"
IMPATIENT = {"backoff_seconds": 0.001, "requests_per_minute": 600_000, "limit_wait_seconds": 0.01}


@dataclass
class Request:
    path: str
    query: dict
    headers: dict


@dataclass
class Answer:
    body: str | bytes = ""
    status: int = 200
    headers: dict = field(default_factory=dict)


class Providers:
    """Knows `truth` up to `now`. A function in `faults` takes (request, answer) and may give another."""

    def __init__(self, now, days):
        self.now, self.token = pd.Timestamp(now).tz_convert("UTC"), TOKEN
        today = self.now.date()
        world = Simulation(today - dt.timedelta(days=days + 3), today + dt.timedelta(days=30))
        truth = world.truth[["load", "price", "wind", "solar", "temperature"]]
        # The simulator's sun follows the clock; a real one knows no summer time, as the data checks expect.
        sun = replace(world, clock=Clock("Etc/GMT-1")).truth["solar"]
        truth = truth.assign(solar=sun.reindex(truth.index, fill_value=0))
        wind_speed = 3 + 9 * (truth["wind"] / 1500) ** (1 / 3)
        shares = {"humidity": 75 - truth["temperature"], "cloud_cover": 20 + 5 * wind_speed}
        self.truth = truth.assign(wind_speed=wind_speed, irradiance=truth["solar"], **shares).round(1)
        swing = 150 * (self.truth.index.hour % 3 - 1)  # which takes every third hour below zero
        single = (self.truth["price"] + swing).round(1)
        self.truth = self.truth.assign(
            imbalance_price=single, imbalance_short=single + 20, imbalance_long=single - 20
        )
        self.recalculated = {}  # when Elexon last calculated an hour, if not just after it
        self.currency = "EUR"  # of ENTSO-E's imbalance prices
        self.minute, self.moments = 0, {}  # Energy-Charts takes two requests in so many seconds
        self.calls = 0  # as Open-Meteo weighs them
        self.delay = pd.Timedelta(0)  # of measurements
        self.longest_period = pd.DateOffset(months=1)  # of an ENTSO-E request
        self.consolidated_until = self.now.floor("D") - pd.Timedelta(days=20)
        self.consolidated_excess, self.members = 0, 11
        self.files, self.faults, self.requests = {}, [], []
        self._closing = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), self._handler())
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def quarter_hours(self, name):
        """Four different values whose mean is the hour's."""
        hourly = self.truth[name]
        times = pd.date_range(hourly.index[0], periods=4 * len(hourly), freq="15min")
        wobble = (hourly.to_numpy()[:, None] > 5) * [-3, 1, -1, 3]
        return pd.Series((hourly.to_numpy()[:, None] + wobble).ravel(), times).round(1)

    def measured(self, name):
        return self.quarter_hours(name)[: self.now - self.delay - pd.Timedelta(minutes=15)]

    def fail(self, pattern, *answers, forever=False):
        """Give these answers, in turn, to the next requests whose path and query match. None lets one by."""
        waiting = list(answers)

        def fault(request, answer):
            if not waiting or not re.search(pattern, f"{request.path} {request.query}"):
                return answer
            instead = waiting[0] if forever and len(waiting) == 1 else waiting.pop(0)
            return instead(answer) if callable(instead) else instead or answer

        self.faults.append(fault)

    def asked(self, pattern):
        return [r for r in self.requests if re.search(pattern, f"{r.path} {r.query}")]

    def adopt(self, home, past_run_days=2, **settings):
        """Point every source of a configuration here, and make it quick."""
        path = home / "gridmargin.toml"
        text = re.sub(r"https://[\w.-]+", self.url, path.read_text())
        text = re.sub(r"past_run_days = \d+", f"past_run_days = {past_run_days}", text)
        keys = "".join(f"{key} = {value}\n" for key, value in (IMPATIENT | settings).items())
        path.write_text(re.sub(r"(?m)^history_days = .*\n", keys, text))

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.release()
        self._server.shutdown()
        self._server.server_close()

    def release(self):
        """End the requests that were left hanging."""
        self._closing.set()

    def _answer(self, request):
        self.requests.append(request)
        if request.path in self.files:
            answer = Answer(self.files[request.path])
        elif request.path == "/api":
            answer = Answer(*entsoe.answer(self, request.query))
        elif request.path.startswith("/api/explore/"):
            answer = Answer(*odre.answer(self, request.path, request.query))
        elif service := next((s for at, s in markets.SERVICES.items() if request.path.startswith(at)), None):
            answer = Answer(*service(self, request.path, request.query))
        else:
            answer = Answer(*open_meteo.answer(self, request.path, request.query))
        for fault in self.faults:
            answer = fault(request, answer)
        return answer

    def _handler(self):
        providers = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                url = urlsplit(self.path)
                answer = providers._answer(Request(url.path, dict(parse_qsl(url.query)), dict(self.headers)))
                if answer == HANG:
                    providers._closing.wait()
                    return
                body = answer.body.encode() if isinstance(answer.body, str) else answer.body
                self.send_response(answer.status)
                for key, value in ({"Content-Length": len(body)} | answer.headers).items():
                    self.send_header(key, str(value))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *arguments):
                pass

        return Handler
