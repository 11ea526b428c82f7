"""All that the analyst reads about one challenger: scores, verdict, plots and the one-page comparison."""

import base64
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import jinja2
import pandas as pd

from forecasting.core.clock import day_date
from forecasting.core.record import USED_OBSERVED_WEATHER
from forecasting.review.evidence import Comparison
from gridmargin.home.config import Zone
from gridmargin.jobs.review.plots import plots
from validation.figures import power

PAGE = "comparison.html"


@dataclass(frozen=True)
class Dossier:
    zone: Zone
    challenger: str
    champion: str
    comparison: Comparison
    importance: Mapping[str, float]

    def metrics(self) -> dict[str, float | None]:
        comparison = self.comparison
        metrics: dict[str, float | None] = {
            "pinball": comparison.challenger.pinball,
            "pinball_champion": comparison.champion.pinball,
            "gain": comparison.gain,
            "diebold_mariano_p": comparison.test.p_value,
            "calibrated": float(comparison.challenger.verdict.status == "calibrated"),
            "days": comparison.test.sample_size,
        }
        for period, tally in comparison.challenger.breaches().items():
            metrics[f"breach_rate_{period}"] = tally.breached / tally.periods if tally.periods else None
            metrics[f"margin_{period}"] = tally.margin
        return metrics | {f"importance_{name}": rise for name, rise in self.importance.items()}

    def by_lead(self) -> pd.DataFrame:
        challenger, champion = self.comparison.challenger, self.comparison.champion
        losses = {"pinball": challenger.mean_by("lead"), "pinball_champion": champion.mean_by("lead")}
        return pd.DataFrame(losses)

    def files(self, provenance: Mapping[str, str]) -> dict[str, bytes]:
        pictures = plots(self.comparison, self.importance)
        return {
            PAGE: self._page(pictures, provenance).encode(),
            "scores-by-lead.csv": self.by_lead().to_csv(float_format="%.6g").encode(),
            "verdict.json": json.dumps(self.comparison.challenger.verdict.to_dict(), indent=1).encode(),
            **{f"plots/{name}": picture for name, picture in pictures.items()},
        }

    def _page(self, pictures: Mapping[str, bytes], provenance: Mapping[str, str]) -> str:
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        environment.filters["power"] = power
        template = environment.from_string(Path(__file__).with_name(PAGE).read_text(encoding="utf-8"))
        table = self.comparison.challenger.table
        return template.render(
            **vars(self),
            sides=[self.comparison.challenger, self.comparison.champion],
            first=day_date(table["day"].min()),
            last=day_date(table["day"].max()),
            observed_weather_share=table[USED_OBSERVED_WEATHER].mean(),
            pictures={name: base64.b64encode(picture).decode() for name, picture in pictures.items()},
            provenance=provenance,
        )
