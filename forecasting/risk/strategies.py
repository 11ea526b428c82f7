"""The ways to meet a day's risk limit. Each gets a `Situation`, and returns a `Plan`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from forecasting.core.clock import Steps
from forecasting.core.distribution import Array
from forecasting.risk import products
from forecasting.risk.assessment import Question, Scenarios
from forecasting.risk.matching import nearest
from forecasting.risk.purchase import Offers, Tail, cheapest
from forecasting.risk.scenarios import Paths
from forecasting.risk.settings import Strategy
from forecasting.risk.settlement import cheaper_level

# A judgement, as a share of the load's standard deviation: a desk would not trade again for less.
LEAST_GAIN = 0.02


@dataclass(frozen=True, eq=False)
class Situation:
    """One delivery day, as the morning sees it."""

    question: Question
    steps: Steps
    lead: int
    world: Scenarios
    net_load: Callable[[float], Array]  # its quantile at a level, less the median of any wind and solar
    offers: Offers
    market: Array | None  # the expected price
    peak: float  # the size of the load, from which lots are chosen
    limit: float  # on the chance of any shortfall

    @property
    def deficit(self) -> Paths:
        """Beyond tomorrow, what is left once the next morning has bought up to the day-ahead limit."""
        later = 0 if self.lead == 1 else self.question.order.day_ahead_mw or 0
        return self.world.deficit - np.float32(later) if later else self.world.deficit


@dataclass(frozen=True, eq=False)
class Plan:
    megawatts: Array  # of each offer
    reserve: Array  # to be contracted, by step
    missing: Array  # what the limit needs beyond both, by step


def secure(day: Situation) -> Plan:
    """The cheapest energy that meets the limit by itself.

    It sells only what the limit would not need even without the plants that are dearer than the market.
    """
    offers, supply = day.offers, day.world.supply
    idle = supply.nameplate - supply.firm - supply.scheduled_output(day.market)
    if idle.any() and (offers.delivers.data < 0).any():
        offers = replace(offers, least=np.minimum(Tail.of(day.deficit, day.limit).floor + idle, 0))
    mix = cheapest(day.deficit, offers, day.limit)
    return Plan(mix.megawatts, np.zeros(len(day.steps)), mix.missing)


def balance(day: Situation) -> Plan:
    """Energy for the expected load, less what is firm or cheaper to make; and reserve for the rest."""
    settings, supply, none = day.question.order, day.world.supply, np.zeros(len(day.steps))
    own, level = supply.scheduled_output(day.market), cheaper_level(day.question.prices)
    need = day.net_load(level) - supply.firm - own
    spread = day.net_load(0.84) - day.net_load(0.5)
    if day.lead > 1:  # only what the next morning may be unable to buy, if the forecast rises by a deviation
        need = np.maximum(need + spread - (settings.day_ahead_mw or 0), 0)
    elif not settings.sell:  # a unit that is not needed backs down, and is reserve
        need = np.maximum(need, np.minimum(need + own, 0))
    megawatts = nearest(need, day.offers, LEAST_GAIN * spread.mean())
    if day.lead > 1:
        return Plan(megawatts, none, none)
    deficit = day.deficit - (day.offers.delivers @ megawatts).astype(np.float32)[:, None]
    offers = _reserve_offers(day)
    mix = cheapest(deficit, offers, day.limit)
    return Plan(megawatts, offers.delivers @ mix.megawatts, mix.missing)


STRATEGIES: dict[Strategy, Callable[[Situation], Plan]] = {"secure": secure, "balance": balance}


def _reserve_offers(day: Situation) -> Offers:
    """Reserve is contracted by the hour or in the supply's blocks, at one fee for every MW and hour."""
    question, settings = day.question, day.question.order
    by_block = settings.model_copy(update={"products": ("block",), "premium": {}, "max_mw": {}})
    listed = products.contracts(day.steps, question.clock, by_block, question.settings.block_hours or 1)
    contracted = sum(
        (x.megawatts for x in day.world.supply.plants if x.is_contract), np.zeros(len(day.steps))
    )
    most = (
        np.inf
        if settings.max_reserve_mw is None or settings.leaves_rest_to_operator
        else settings.max_reserve_mw
    )
    return products.offers(
        listed, by_block, None, day.peak, np.zeros(len(listed)), np.maximum(most - contracted, 0)
    )
