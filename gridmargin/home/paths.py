"""Where things are in a home. The store lays out its own folder."""

import datetime as dt
from pathlib import Path

from gridmargin.home.config import FILE_NAME, Zone, slug


def has_configuration(home: Path) -> bool:
    return (home / FILE_NAME).is_file()


def is_home(home: Path) -> bool:
    """A folder whose configuration has gone missing still counts, since it has alerts to show."""
    return has_configuration(home) or alerts_folder(home).is_dir()


def store_folder(home: Path, zone: Zone) -> Path:
    return home / "store" / zone.slug


def journal_path(home: Path) -> Path:
    return home / "journal" / "journal.db"


def lock_path(home: Path, zone: Zone) -> Path:
    return home / "locks" / f"{zone.slug}.lock"


def registry_lock_path(home: Path, zone: Zone) -> Path:
    return home / "locks" / "registry" / f"{zone.slug}.lock"


def forecasts_folder(home: Path, zone: Zone) -> Path:
    return home / "forecasts" / zone.slug


def table_path(home: Path, zone: Zone, day: dt.date, name: str, revision: int = 1) -> Path:
    """A published table of an issue day: a variable's forecast, an update, the shortfall or the energy."""
    return forecasts_folder(home, zone) / (f"{day}-{name}" + f".r{revision}" * (revision > 1) + ".csv")


def reports_folder(home: Path, zone: Zone) -> Path:
    return home / "reports" / zone.slug


def health_path(home: Path, zone: Zone, day: dt.date) -> Path:
    return reports_folder(home, zone) / f"{day}.json"


def tested_path(home: Path, zone: Zone, day: dt.date) -> Path:
    return reports_folder(home, zone) / f"{day}-tests.json"


def page_path(home: Path, zone: Zone, day: dt.date | None = None) -> Path:
    """Without a day, the copy of the newest page."""
    return reports_folder(home, zone) / f"{day or 'latest'}.html"


def details_path(home: Path, zone: Zone) -> Path:
    """The costly part of the newest page, for the server."""
    return reports_folder(home, zone) / "latest-details.json"


def airflow_folder(home: Path) -> Path:
    return home / "airflow"


def checks_folder(home: Path, zone: Zone) -> Path:
    return home / "checks" / zone.slug


def all_replies_folder(home: Path, zone: Zone) -> Path:
    return home / "replies" / zone.slug


def replies_folder(home: Path, zone: Zone, feed: str, day: dt.date) -> Path:
    return all_replies_folder(home, zone) / slug(feed.replace(" ", "-"))[:200] / str(day)


def models_folder(home: Path, zone: Zone) -> Path:
    return home / "models" / zone.slug


def champion_path(home: Path, zone: Zone) -> Path:
    """Only in a home from before the journal."""
    return models_folder(home, zone) / "champion.json"


def tuned_path(home: Path, zone: Zone) -> Path:
    return models_folder(home, zone) / "tuned.json"


def logged_path(home: Path, zone: Zone) -> Path:
    return models_folder(home, zone) / "logged.json"


def review_path(home: Path, zone: Zone, trial: str) -> Path:
    return models_folder(home, zone) / "reviews" / f"{trial}.html"


def alerts_folder(home: Path) -> Path:
    return home / "alerts"


def metrics_folder(home: Path) -> Path:
    return home / "metrics"


def tickets_folder(home: Path, step: str) -> Path:
    return home / "schedule" / step


def quota_path(home: Path, service: str) -> Path:
    return home / "quotas" / f"{service}.json"


def demo_path(home: Path) -> Path:
    return home / "demo.json"


def inbox_folder(home: Path) -> Path:
    return home / "inbox"
