"""Runs of equal labels, such as the steps of one day."""

import numpy as np
from numpy.typing import NDArray


def run_starts(labels: NDArray) -> NDArray[np.int64]:
    """Where each run of equal labels begins."""
    return np.flatnonzero(np.append(True, labels[1:] != labels[:-1])[: len(labels)])
