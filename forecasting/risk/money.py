"""What the purchase may cost, and what the portfolio may earn, scenario by scenario.

Steps without a price forecast count for nothing.
"""

import numpy as np

from forecasting.core.distribution import Array
from forecasting.risk.scenarios import Paths
from forecasting.risk.supply import Supply


def purchase_cost(extra: Array, price: Paths, hours: float) -> Array:
    return hours * extra @ np.nan_to_num(price)


def cash_flow(
    load: Paths, net_load: Paths, supply: Supply, price: Paths, sale_price: float, hours: float
) -> Array:
    """Sales, less what firm supply costs, with every surplus or deficit settled at the spot price.

    A plant earns max(spot − its price, 0) while it is available, like the thermal portfolio of
    Richard (2019, appendix A). Extra power bought at spot is settled at spot, so it cancels out.
    """
    flow = sale_price * load + price * (supply.firm[:, None] - net_load) - supply.firm_cost[:, None]
    for plant in supply.plants:
        flow += supply.output(plant) * np.maximum(price - plant.price[:, None], 0)
    return hours * np.nansum(flow, axis=0)
