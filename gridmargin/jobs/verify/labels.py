"""Each quality label of a forecast in plain words, and whether it costs the zone its green."""

# The forecast is as good as its record says.
HARMLESS = {
    "simulated": "The data is simulated: no figure is real.",
    "past-years": "Past years stood in for the weather on days that no weather forecast reached.",
    "short-ensemble": "The weather forecast ended early.",
    "fewer-members": "The weather forecast had fewer members than usual.",
    "missing-members": "Some members of the weather forecast had gaps.",
    "members-left-out": "Some members of the weather forecast failed their checks.",
    "event": "Events that an operator entered act on this forecast.",
    "uncalibrated": "An ensemble was used as it came, without correction by its record.",
    "no-new-load": "No load had arrived since the morning's forecast.",
    "modelled-prices": "Prices come from a model, not from a price ensemble.",
    "modelled-output": "Wind or solar output was worked out from the weather forecast.",
}
# Labels that mean the stated risk is not yet supported by enough live forecasts.
UNPROVEN = {
    "cold-start": "Under 60 days are verified: the risk is assumed, not measured.",
    "short-record": "After a change, the whole record is being replayed, and a short one stands in.",
    "provisional": "The record rests on observed weather, which flatters it.",
}
# It is worse than its record says.
HANDICAPS = {
    "alarm": "The monitor has rejected the calibration, and the covers are widened.",
    "fallback": "The usual model failed, and a fallback made this forecast.",
    "part-fallback": "In a zone that is a part of this one, a fallback made the forecast.",
    "bounded": "The forecast was implausible, and was forced into the range of past load.",
    "capped": "A cover was held below what its risk asks for, as the zone has never come near it.",
    "missing-expert": "A part of the model failed, and the rest made the forecast.",
    "no-weather-forecast": "There was no weather forecast for tomorrow, so past years stood in.",
    "missing-driver": "A driver of the load had no forecast for tomorrow, so past years stood in.",
    "missing-locations": "The weather forecast lacked a location.",
    "doubtful-weather": "Some hours of the weather forecast were implausible, and were left out.",
    "stale-load": "The newest load was over a day late.",
    "flat-load": "The load has hardly moved for days: the site is shut down, or its meter is dead.",
    "stale-ensemble": "The weather forecast was over 30 hours old.",
    "stale-prices": "The newest prices were old.",
    "missing-price-inputs": "The price model lacked some of its inputs.",
    "observed-weather": "This forecast used weather that nobody knew at the issue time.",
    "damaged-store": "A stored file could not be read, and was passed over.",
}
KNOWN = HARMLESS | UNPROVEN | HANDICAPS


def label_words(label: str) -> str:
    return KNOWN.get(label, f"The forecast has the label {label!r}, which this gridmargin does not know.")
