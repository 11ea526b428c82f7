"""Today's order in plain words, the same at the command line, on the page and in alerts."""

from forecasting.risk.order import Line, Order, Period
from monitoring.page import amount, money, percent

_NAMED = 3  # lines that a headline spells out


def order_headline(order: Order) -> tuple[str, str]:
    """A few words, such as "Buy 4,800 MWh", and the sentences behind them."""
    sides = [f"{side} {_size(order.mwh(side), 'Wh')}" for side in ("buy", "sell") if order.mwh(side)]
    headline = " and ".join(sides) or ("nothing can be bought" if order.missing else "nothing")
    sentences = [f"{_lines(order.lines)}."] if order.lines else []
    if order.lines and (cost := order.cost):
        word, sign = ("cost", 1) if cost.mean >= 0 else ("income", -1)
        low, high = sorted((sign * cost.q05, sign * cost.q95))
        mean = f"{money(sign * cost.mean)} {order.currency or ''}".rstrip()
        sentences.append(f"Expected {word} {mean} (90% range {money(low)} to {money(high)}).")
    before, after = (
        percent(risk) if risk else f"under {percent(1 / order.scenarios)}"
        for risk in (order.risk_before, order.risk_after)
    )
    change = f"is {before}" if before == after else f"goes from {before} to {after}"
    day = f"{order.day:%a} {order.day.day} {order.day:%b}"
    sentences.append(f"The risk on {day} {change}; a day's limit is {percent(order.limit)}.")
    if order.missing:
        energy, worst = (
            sum(gap.mwh for gap in order.missing),
            max(order.missing, key=lambda gap: gap.megawatts),
        )
        headline += f"; {_size(energy, 'Wh')} short"
        sentences.append(
            f"The products and limits leave {_size(energy, 'Wh')} missing, "
            f"up to {_size(worst.megawatts, 'W')} on {_when(worst)}."
        )
    return headline[0].upper() + headline[1:], " ".join(sentences)


def _lines(lines: list[Line]) -> str:
    largest = sorted(lines, key=lambda line: -line.mwh)
    text = "; ".join(
        f"{line.side} {_size(line.megawatts, 'W')} {line.product} {_when(line)}" for line in largest[:_NAMED]
    )
    if rest := largest[_NAMED:]:
        text += f"; and {len(rest)} more, of up to {_size(max(line.megawatts for line in rest), 'W')}"
    return text[0].upper() + text[1:]


def _when(period: Period) -> str:
    return f"{period.day:%a} {period.hours}"


def _size(mega: float, unit: str) -> str:
    return f"{amount(mega)} M{unit}" if mega >= 1 else f"{amount(1000 * mega)} k{unit}"
