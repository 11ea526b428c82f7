"""Today's order and the week's outlook in plain words, the same wherever they are shown."""

import datetime as dt

from forecasting.risk.order import Line, Order, Period
from forecasting.risk.outlook import Outlook, Range
from gridmargin.home.config import Zone
from gridmargin.home.health import Delivered
from validation.figures import energy, money, percent, power

_NAMED = 3  # lines that a headline spells out


def order_headline(order: Order) -> tuple[str, str]:
    """A few words, such as "Buy 4,800 MWh", and the sentences behind them."""
    sides = [f"{side} {energy(order.mwh(side))}" for side in ("buy", "sell") if order.mwh(side)]
    if order.reserve:
        sides.append(f"reserve up to {power(max(block.megawatts for block in order.reserve))}")
    headline = " and ".join(sides) or ("nothing can be bought" if order.missing else "nothing")
    sentences = [f"{_lines(order.lines)}."] if order.lines else []
    if order.lines and order.cost:
        sentences.append(_cost(order.cost, order.currency))
    if order.reserve:
        most = max(order.reserve, key=lambda block: block.megawatts)
        sentences.append(f"Contract more reserve, the most for {_when(most)}.")
    before, after = (chance(risk, order.scenarios) for risk in (order.risk_before, order.risk_after))
    change = f"is {before}" if before == after else f"goes from {before} to {after}"
    risk = f"The risk on {day_name(order.day)} {change}; a day's limit is {percent(order.limit)}."
    sentences.append(exposure_words(order) if order.exposure else risk)
    if order.missing:
        lacking = energy(sum(gap.mwh for gap in order.missing))
        worst = max(order.missing, key=lambda gap: gap.megawatts)
        headline += f"; {lacking} short"
        cause = "The products and limits leave"
        cause = "The reserve cannot be met: max_reserve_mw leaves" if order.strategy == "balance" else cause
        sentences.append(f"{cause} {lacking} missing, up to {power(worst.megawatts)} on {_when(worst)}.")
    return headline[0].upper() + headline[1:], " ".join(sentences)


def exposure_words(order: Order) -> str:
    if order.exposure is None or not order.exposure.megawatts:
        return f"Nothing is left to the system operator on {day_name(order.day)}."
    text = f"Up to {power(order.exposure.megawatts)} is left to the system operator on {day_name(order.day)}."
    if order.exposure.cost_q99 is None:
        return text
    bound = money(order.exposure.cost_q99, order.currency)
    return f"{text} On 99 such days in 100, the energy short costs under {bound}."


def intraday_words(needs: list[Period]) -> str:
    trades = "; ".join(f"{power(need.megawatts)} for {_when(need)}" for need in needs[:_NAMED])
    more = f"; and {len(needs) - _NAMED} more, which `status --json` lists" * (len(needs) > _NAMED)
    return f"Steps that were already ordered for are now beyond the limit. Buy intraday: {trades}{more}."


def delivered_words(delivered: Delivered, zone: Zone) -> str:
    day = day_name(delivered.day)
    if zone.order.leaves_rest_to_operator:
        text = f"On {day} the system operator balanced the zone."
    elif delivered.short_steps:
        text = (
            f"On {day} the zone ran short in {delivered.short_steps} of {delivered.steps} steps, "
            f"by {energy(delivered.shortfall_mwh)} and up to {power(delivered.shortfall_peak_mw)}."
        )
    else:
        text = f"On {day} the zone was not short in any of its {delivered.steps} metered steps."
    cost = "Its cost is not known while an imbalance price is missing."
    if (paid := delivered.imbalance_cost) is not None:
        cost = f"It {'cost' if paid >= 0 else 'earned'} {money(abs(paid), zone.price_currency)}."
    short, long = energy(delivered.short_mwh), energy(delivered.long_mwh)
    return f"{text} The imbalance was {short} short and {long} long. {cost}"


def power_needed(order: Order, time: dt.datetime) -> float:
    """What the order buys or reserves for a moment, with what it would buy if it could."""
    needs = [*(line for line in order.lines if line.side == "buy"), *order.reserve, *order.missing]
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
