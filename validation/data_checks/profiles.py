"""Which checks a variable gets, and their limits."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Profile:
    low: float = -1e7
    high: float = 1e7
    spike: float | None = None  # the least distance of a spike from its neighbours; None: spikes are real
    relative: bool = False  # `spike` is a share of the level, and the level itself is checked
    stuck_hours: float | None = None
    rests_at_zero: bool = False
    known_ahead: bool = False
    climate: float | None = None  # weather may lie at least this far beyond its season's usual range
    sunlit: bool = False  # dark at night


# Judgements, loose on purpose: quarantining a true extreme would hide the very risk that is forecast.
PROFILES = {
    "load": Profile(-2e6, 2e6, spike=0.2, relative=True, stuck_hours=6),
    "load_forecast": Profile(-2e6, 2e6, spike=0.2, relative=True, stuck_hours=12, known_ahead=True),
    "temperature": Profile(-70, 60, spike=8, stuck_hours=24, climate=24),
    "price": Profile(-1e5, 1e6, stuck_hours=72, known_ahead=True),
    # Spikes, negative values and long runs are all real in these, so only the range is checked.
    **dict.fromkeys(("imbalance_price", "imbalance_short", "imbalance_long"), Profile(-1e5, 1e6)),
    # Idle plants draw a little power.
    "wind": Profile(-500, 1e6, stuck_hours=48, rests_at_zero=True),
    "solar": Profile(-500, 1e6, stuck_hours=24, rests_at_zero=True, sunlit=True),
    "wind_speed": Profile(0, 115, spike=15, stuck_hours=24, climate=35),
    "irradiance": Profile(-20, 1600, stuck_hours=24, rests_at_zero=True, climate=1600, sunlit=True),
    # Fog holds humidity at 100%, and a clear or overcast sky lasts, for days on end: no run is stuck.
    "humidity": Profile(0, 105, spike=50, climate=60),
    "cloud_cover": Profile(0, 105),
}


def profile_of(series: str, limits: tuple[float, float] | None = None) -> Profile:
    profile = PROFILES.get(series, Profile())
    return replace(profile, low=limits[0], high=limits[1]) if limits else profile
