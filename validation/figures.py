"""Numbers as a person reads them: the one place that chooses a unit and its digits."""

import math

# A judgement: traders speak of 88,000 MW, not of 88 GW, so a unit gives way only at six digits.
_LARGEST = 99_999.5
_PREFIXES = {"": 1e-6, "k": 1e-3, "M": 1.0, "G": 1e3, "T": 1e6}


def unit_for(mega: float, base: str = "W") -> tuple[str, float]:
    """The unit in which an amount in MW or MWh reads best, and its size in MW or MWh."""
    size, prefix = abs(mega), "M"
    if 0 < size < 0.9995:
        prefix = "k" if size >= 0.9995e-3 else ""
    elif size >= _LARGEST:
        prefix = "T" if size >= 1e3 * _LARGEST and base == "Wh" else "G"
    return prefix + base, _PREFIXES[prefix]


def power(megawatts: float | None) -> str:
    """From W to GW."""
    return _quantity(megawatts, "W")


def signed_power(megawatts: float) -> str:
    return "+" * bool(megawatts > 0) + power(megawatts)


def energy(megawatt_hours: float | None) -> str:
    """From Wh to TWh."""
    return _quantity(megawatt_hours, "Wh")


def amount(value: float) -> str:
    """Whole units, or three digits of a small amount."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{round(value, 3) + 0:.3g}"


def money(value: float, currency: str | None = None) -> str:
    """Three digits, which is all that scenarios can tell."""
    return f"{amount(float(f'{value:.3g}'))} {currency or ''}".rstrip()


def percent(share: float) -> str:
    """Enough digits to tell a risk from a limit that it has just passed."""
    return f"{100 * share:.0f}%" if 0.1 <= share < 0.99 else f"{100 * share:.3g}%"


def _quantity(mega: float | None, base: str) -> str:
    if mega is None or not math.isfinite(mega):
        return "unknown"
    unit, size = unit_for(mega, base)
    return f"{amount(mega / size)} {unit}"
