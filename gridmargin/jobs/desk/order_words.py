"""Today's order and the week's outlook in plain words, the same wherever they are shown."""

import datetime as dt

from forecasting.risk.order import Line, Order, Period
from forecasting.risk.outlook import Outlook, Range
from validation.figures import energy, money, percent, power

_NAMED = 3  # lines that a headline spells out


def order_headline(order: Order) -> tuple[str, str]:
    """A few words, such as "Buy 4,800 MWh", and the sentences behind them."""
    sides = [f"{side} {energy(order.mwh(side))}" for side in ("buy", "sell") if order.mwh(side)]
    headline = " and ".join(sides) or ("nothing can be bought" if order.missing else "nothing")
    sentences = [f"{_lines(order.lines)}."] if order.lines else []
    if order.lines and order.cost:
        sentences.append(_cost(order.cost, order.currency))
    before, after = (chance(risk, order.scenarios) for risk in (order.risk_before, order.risk_after))
    change = f"is {before}" if before == after else f"goes from {before} to {after}"
    sentences.append(f"The risk on {day_name(order.day)} {change}; a day's limit is {percent(order.limit)}.")
    if order.missing:
        lacking = energy(sum(gap.mwh for gap in order.missing))
        worst = max(order.missing, key=lambda gap: gap.megawatts)
        headline += f"; {lacking} short"
        sentences.append(
            f"The products and limits leave {lacking} missing, "
            f"up to {power(worst.megawatts)} on {_when(worst)}."
        )
    return headline[0].upper() + headline[1:], " ".join(sentences)


def power_needed(order: Order, time: dt.datetime) -> float:
    """What the order buys for a moment, with what it would buy if it could."""
    needs = [*(line for line in order.lines if line.side == "buy"), *order.missing]
    return sum(need.megawatts for need in needs if need.start <= time < need.end)


def week_risk(outlook: Outlook) -> str:
    span = f"in the next {outlook.week_days} days" if outlook.week_days > 1 else "tomorrow"
    risk = f"The risk of running short {span} is {chance(outlook.probability, outlook.scenarios)}"
    if not outlook.above_limit:
        return f"{risk}, within the limit of {percent(outlook.limit)}."
    worst = max(outlook.days[: outlook.week_days], key=lambda day: day.probability)
    when = f" It is highest on {day_name(worst.day)}." if outlook.week_days > 1 else ""
    return f"{risk}, above the limit of {percent(outlook.limit)}.{when}"


def week_purchase(outlook: Outlook, currency: str | None) -> str:
    shortest = max(outlook.days, key=lambda day: day.extra_mwh).day
    text = (
        f"The week lacks {energy(outlook.extra_mwh)}, most on {day_name(shortest)}. Securing it, at up to "
        f"{power(outlook.extra_peak_mw)}, brings its risk to {percent(outlook.probability_after)}."
    )
    return f"{text} {_cost(outlook.cost, currency)}" if outlook.cost else text


def chance(risk: float, scenarios: int) -> str:
    return percent(risk) if risk else f"under {percent(1 / scenarios)}"


def day_name(day: dt.date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def _cost(cost: Range, currency: str | None) -> str:
    word, sign = ("cost", 1) if cost.mean >= 0 else ("income", -1)
    low, high = sorted((sign * cost.q05, sign * cost.q95))
    return f"Expected {word} {money(sign * cost.mean, currency)} (90% range {money(low)} to {money(high)})."


def _lines(lines: list[Line]) -> str:
    largest = sorted(lines, key=lambda line: -line.mwh)
    text = "; ".join(
        f"{line.side} {power(line.megawatts)} {line.product} {_when(line)}" for line in largest[:_NAMED]
    )
    if rest := largest[_NAMED:]:
        text += f"; and {len(rest)} more, of up to {power(max(line.megawatts for line in rest))}"
    return text[0].upper() + text[1:]


def _when(period: Period) -> str:
    return f"{period.day:%a} {period.hours}"
