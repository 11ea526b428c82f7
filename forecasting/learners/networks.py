"""Trains small networks with JAX. Their weights come back as numpy arrays, so predicting needs no JAX.

A network is a function of (xp, weights, ...), where xp is numpy or jax.numpy. Every array has a leading axis
of independent networks that train side by side. Batches are drawn outside the compiled code, so the number
of rows in a table never causes a recompilation.
"""

from collections.abc import Callable, Mapping
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forecasting.core.errors import InputError

Weights = dict[str, NDArray]
Loss = Callable[[Any, Weights, Mapping[str, Any]], Any]  # (xp, weights, batch) -> one loss per network


def require_jax() -> None:
    if not (find_spec("jax") and find_spec("optax")):
        raise InputError(
            "The neural models need JAX and Optax: install them with pip install 'gridmargin[neural]'."
        )


def initial_weights(
    layers: Mapping[str, tuple[int, int]], networks: int, rng: np.random.Generator
) -> Weights:
    """For each named layer of (inputs, outputs), a matrix of deviation ½/√inputs and a zero bias."""
    weights = {}
    for name, (inputs, outputs) in layers.items():
        weights[name] = rng.normal(0, 0.5 / np.sqrt(inputs), (networks, inputs, outputs))
        weights[f"{name}_bias"] = np.zeros((networks, 1, outputs))
    return {name: values.astype(np.float32) for name, values in weights.items()}


def dense(weights: Weights, name: str, inputs: Any) -> Any:
    return inputs @ weights[name] + weights[f"{name}_bias"]


class Adam:
    """Optax's Adam (Kingma and Ba 2015), on the CPU."""

    def __init__(self, loss: Loss, weights: Weights) -> None:
        require_jax()
        import jax
        import optax

        self._state = jax.device_put((weights, optax.scale_by_adam().init(weights)), jax.devices("cpu")[0])
        self._run = _compiled(loss)

    def advance(self, batches: Mapping[str, NDArray], rate: float) -> Weights:
        """Take one step for each entry along the batches' first axis, and return the weights."""
        single = {name: np.asarray(values, np.float32) for name, values in batches.items()}
        self._state = self._run(self._state, single, np.float32(rate))
        return {name: np.asarray(values) for name, values in self._state[0].items()}


@cache
def _compiled(loss: Loss) -> Callable[..., Any]:
    import jax
    import jax.numpy as jnp
    import optax

    def run(state: Any, batches: Any, rate: Any) -> Any:
        def step(state: Any, batch: Any) -> tuple[Any, None]:
            weights, moments = state
            gradient = jax.grad(lambda at: loss(jnp, at, batch).sum())(weights)
            direction, moments = optax.scale_by_adam().update(gradient, moments)
            return (optax.tree.add_scale(weights, -rate, direction), moments), None

        return jax.lax.scan(step, state, batches)[0]

    return jax.jit(run)
