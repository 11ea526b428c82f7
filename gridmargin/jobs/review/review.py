"""The weekly review: challengers against the champion. Safe to repeat."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Literal

import pandas as pd

from forecasting.core.errors import InputError, TooLittleHistory
from forecasting.review.settings import Challenger
from gridmargin.home.journal.forecasts import published_days
from gridmargin.home.journal.promotions import REVIEWER
from gridmargin.jobs.forecast.champion import appoint, champion, history_of, update_alias
from gridmargin.jobs.forecast.hindcasts import replay
from gridmargin.jobs.forecast.load import Candidate
from gridmargin.jobs.forecast.versions import label, registered, runnable
from gridmargin.jobs.forecast.zone_day import ZoneDay
from gridmargin.jobs.review.challenge import challenge, prepared, replayed, trial_key
from monitoring import registry, tracking
from monitoring.registry import Version

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    model: str
    status: Literal["promoted", "passed", "refused", "too early", "failed"]
    reason: str
    version: Version | None = None


def review(
    zone_day: ZoneDay, now: pd.Timestamp, challengers: Sequence[Challenger] | None = None
) -> list[Outcome]:
    """Judge the challengers, by default the configured ones, as of the last day published by this one.

    The replays do not hold the zone's lock, so a daily run never waits for them. Without MLflow it raises
    `tracking.Unreachable`.
    """
    store, rivals = (
        zone_day.store,
        zone_day.zone.review.challengers if challengers is None else challengers,
    )
    days = [day for day in published_days(store.journal) if day <= zone_day.day]
    if not days or not rivals:
        return []
    zone_day = replace(zone_day, day=days[-1])
    with store.registry_lock():
        champion(store)
        update_alias(zone_day, now)
        current = history_of(store, now).current
    replay(store, progress=zone_day.progress)  # every model's record rests on the drivers' whole ones
    earlier = _reviewed(zone_day)
    if challengers is None and current.version in [version.number for version in earlier]:
        return [_outcome(version, current.version) for version in earlier]  # it has ended in a promotion
    incumbent = Candidate(current.model, current.settings)
    outcomes = _trials(zone_day, rivals, incumbent, earlier, now)
    promoted = _conclude(zone_day, incumbent, now)
    return [_outcome(outcome.version, promoted) if outcome.version else outcome for outcome in outcomes]


def _reviewed(zone_day: ZoneDay) -> list[Version]:
    return [
        version
        for version in registered(zone_day.store)
        if version.tags.get("reviewed_on") == str(zone_day.day)
    ]


def _trials(
    zone_day: ZoneDay,
    challengers: Sequence[Challenger],
    incumbent: Candidate,
    earlier: list[Version],
    now: pd.Timestamp,
) -> list[Outcome]:
    done = {version.tags.get("trial"): version for version in earlier}
    benchmark = cache(partial(replayed, zone_day, incumbent))
    rivals = [c for c in challengers if c.tune or label(Candidate(c.model, c.settings)) != label(incumbent)]
    outcomes = []
    for challenger in rivals:
        try:
            if label(candidate := prepared(zone_day, challenger)) == label(incumbent):
                continue
            if (key := trial_key(zone_day, candidate, incumbent)) not in done:
                level = zone_day.zone.review.level(len(rivals))
                done[key] = challenge(zone_day, candidate, incumbent, benchmark(), level, now)
            outcomes.append(_outcome(done[key]))
        except TooLittleHistory as error:
            outcomes.append(Outcome(challenger.model, "too early", str(error)))
        except (tracking.Unreachable, OSError):
            raise
        except Exception as error:  # one broken challenger must not cost the others their review
            reason = tracking.without_secrets(str(error) if isinstance(error, InputError) else repr(error))
            log.warning("%s: the challenger %s failed: %s", zone_day.zone.name, challenger.model, reason)
            outcomes.append(Outcome(challenger.model, "failed", reason))
    return outcomes


def _conclude(zone_day: ZoneDay, incumbent: Candidate, now: pd.Timestamp) -> str | None:
    """Promote the sharpest of those that passed, and return its number; or mark it as awaiting approval."""
    store, name = zone_day.store, registry.model_name(zone_day.zone.name)
    trials = [version for version in _reviewed(zone_day) if version.tags.get("against") == label(incumbent)]
    passed = [version for version in trials if version.tags.get("review") == "passed"]
    best, promoted = max(passed, key=lambda version: float(version.tags["gain"]), default=None), None
    with store.registry_lock():
        unchanged = label(champion(store)) == label(incumbent)  # the replays may have taken an hour
        automatic = store.zone.review.promotion == "automatic" and unchanged
        # What a person took out of service, only a person puts back.
        if best and automatic and label(runnable(best)) not in history_of(store, now).deposed():
            appoint(store, runnable(best), "promoted", REVIEWER, best.reason, now)
            update_alias(zone_day, now)
            promoted = best.number
    waiting = best.number if best and unchanged and not promoted else None
    tracking.call(store.home, lambda client: registry.nominate(client, name, waiting))
    return promoted


def _outcome(version: Version, promoted: str | None = None) -> Outcome:
    outcome = Outcome(label(runnable(version)), "refused", version.reason, version)
    if version.number == promoted:
        return replace(outcome, status="promoted")
    return replace(outcome, status="passed") if version.tags.get("review") == "passed" else outcome
