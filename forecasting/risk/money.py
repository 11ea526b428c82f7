"""What the purchase may cost, and what the portfolio may earn, scenario by scenario.

Steps without a price forecast count for nothing.
"""

import numpy as np

from forecasting.core.clock import Integers
from forecasting.core.distribution import Array
from forecasting.risk.scenarios import Paths
from forecasting.risk.supply import Supply


def purchase_cost(extra: Array, price: Paths, hours: float) -> Array:
    return hours * (extra.astype(np.float32) @ price).astype(float)


def cash_flow(
    load: Paths, generation: Paths, supply: Supply, price: Paths, sale_price: float, rows: Integers
) -> Array:
    """Per hour and summed over `rows`: sales, less what firm supply costs, with the rest settled at spot.

    A plant earns max(spot − its price, 0) while it is available, like the thermal portfolio of
    Richard (2019, appendix A). Extra power bought at spot is settled at spot, so it cancels out.
    """
    flow = np.full(load.shape[1], -supply.firm_cost[rows].sum())
    for row in rows:
        flow += sale_price * load[row] + price[row] * (float(supply.firm[row]) + generation[row] - load[row])
        for plant in supply.plants:
            margin = np.maximum(price[row] - float(plant.price[row]), 0)
            flow += float(plant.megawatts[row]) * margin * plant.running[supply.day[row]]
    return flow
