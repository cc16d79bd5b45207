"""Gradient descent on a network's weights, with JAX. Nothing else in ecgate imports it."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.random import Generator

from ...golden.formats import Floats, Format
from ...golden.network.layout import ACTIVATION, BIAS, WEIGHT, Interface
from ...golden.network.settings import Layer
from .examples import OPEN, Examples

#: Labels are wrong this often, so no single one can pull without bound.
_DOUBT = 0.003
#: The chance that a group of inputs is set to zero. The network then leans on none alone.
_DROPOUT = 0.08
_DECAY, _PEAK_RATE = 0.08, 1e-2
#: The share of the steps, at the end, that run on the weights as the unit will hold them.
_ROUNDED = 0.3
#: Steps between two visits to Python.
_STRETCH = 50


@dataclass(frozen=True)
class Plan:
    interface: Interface
    #: Without weights, but for those of an average.
    layers: tuple[Layer, ...]
    #: For each output: what a wrong yes costs, and a wrong no.
    costs: tuple[tuple[float, float], ...]
    #: A step takes `batch` stretches of `length` successive rows.
    batch: int
    length: int = 1


def _held(values: Any, form: Format, rounded: Any) -> Any:
    """Within the format's range, and on its grid if `rounded`. Gradients pass as if nothing had happened."""
    inside = jnp.clip(values, -form.largest / form.one, form.largest / form.one)
    held = jnp.where(rounded, jnp.round(inside * form.one) / form.one, inside)
    return inside + jax.lax.stop_gradient(held - inside)


class Fitter:
    """Holds a network while it learns. Features are centred for the descent, and the biases take that back."""

    def __init__(self, plan: Plan, examples: Examples, rng: Generator) -> None:
        self._plan, self._rng = plan, rng
        interface = plan.interface
        self._wave = interface.samples * interface.channels
        features = ACTIVATION.real(examples.inputs[:: len(examples.inputs) // 50_000 + 1, self._wave :])
        self._centre, self._gain = features.mean(0), 1 / np.clip(features.std(0), 0.4, 3)
        self._parameters, samples, channels = [], interface.samples, interface.channels
        for layer in plan.layers:
            samples, taps = layer.shape(samples, channels, interface)
            size = (1.5 / taps) ** 0.5 if layer.relu else 0.02
            weights = rng.normal(0, size, (taps, layer.outputs)), np.zeros(layer.outputs)
            self._parameters.append(tuple(each.astype(np.float32) for each in weights))
            channels = layer.outputs
        sizes = [self._wave, *interface.features.values()]
        self._groups = np.repeat(np.arange(len(sizes)), sizes)

    def _weights(self, layer: Layer, parameters: Any, rounded: Any) -> tuple[Any, Any]:
        weights, biases = parameters
        if layer.features:
            others = len(weights) - len(self._gain)
            weights = _held(weights * np.r_[np.ones(others), self._gain][:, None], WEIGHT, rounded)
            return weights, _held(biases - self._centre @ weights[others:], BIAS, rounded)
        return _held(weights, WEIGHT, rounded), _held(biases, BIAS, rounded)

    def _forward(self, parameters: Any, inputs: Any, first: Any, rounded: Any) -> Any:
        """As `golden.network.reference.forward`, for stretches by row. Averages start afresh where `first`."""
        interface, rows = self._plan.interface, inputs.reshape(-1, inputs.shape[-1])
        x = rows[:, : self._wave].reshape(len(rows), interface.samples, interface.channels)
        for layer, own in zip(self._plan.layers, parameters, strict=True):
            if layer.kind == "average":
                new = layer.real[0][:, 0]

                def follow(mean: Any, step: Any, new: Floats = new) -> tuple[Any, Any]:
                    mean = jnp.where(step[1][:, None], 0, mean) * (1 - new) + new * step[0]
                    return mean, mean

                values = x.reshape(*first.shape, -1)
                x = jax.lax.scan(follow, jnp.zeros_like(values[0]), (values, first))[1].reshape(x.shape)
                continue
            weights, biases = self._weights(layer, own, rounded)
            if layer.kind == "convolution":
                x = _windows(x, layer.kernel, layer.stride)
            else:
                x = jnp.hstack([x.reshape(len(x), -1), *[rows[:, self._wave :]] * layer.features])[:, None]
            x = (x.reshape(-1, x.shape[-1]) @ weights + biases).reshape(*x.shape[:2], -1)
            x = jax.nn.relu(x) if layer.relu else x
        return x.reshape(*first.shape, -1)

    def _loss(self, parameters: Any, batch: Any, rounded: Any) -> Any:
        inputs, answers, offsets, first, kept = batch
        odds = self._forward(parameters, inputs / ACTIVATION.one * kept[:, self._groups], first, rounded)
        odds = odds.at[..., 0].add(offsets)
        yes, costs = answers == 1, np.array(self._plan.costs)
        right = jax.nn.sigmoid(jnp.where(yes, odds, -odds))
        cost = jnp.where(yes, costs[:, 1], costs[:, 0]) * (answers != OPEN)
        return -(cost * jnp.log(_DOUBT + (1 - _DOUBT) * right)).sum(-1).mean()

    def fit(self, examples: Examples, chances: Floats, steps: int) -> float:
        """Draws stretches by the `chances` of their first rows. Gives the last loss."""
        plan, stretches = self._plan, max(steps // _STRETCH, 2)
        steps = stretches * _STRETCH
        rate = optax.warmup_cosine_decay_schedule(0, _PEAK_RATE, steps // 20, steps, _PEAK_RATE / 100)
        # Muon fits these small layers in about half the steps that Adam needs.
        muon = optax.contrib.muon(rate, weight_decay=_DECAY, consistent_rms=0.2)
        optimiser = optax.chain(optax.clip_by_global_norm(1), muon)

        @jax.jit
        def descend(carried: Any, batches: Any, rounded: Any) -> Any:
            def step(carried: Any, batch: Any) -> tuple[Any, Any]:
                loss, gradient = jax.value_and_grad(self._loss)(carried[0], batch, rounded)
                change, state = optimiser.update(gradient, carried[1], carried[0])
                return (optax.apply_updates(carried[0], change), state), loss

            return jax.lax.scan(step, carried, batches)

        carried, ladder, losses = (
            (self._parameters, optimiser.init(self._parameters)),
            np.cumsum(chances),
            [0],
        )
        for done in range(stretches):
            starts = np.searchsorted(ladder, self._rng.random((_STRETCH, 1, plan.batch)) * ladder[-1])
            drawn = examples[(starts + np.arange(plan.length)[:, None]) % len(ladder)]
            kept = self._rng.random((_STRETCH, plan.batch, self._groups[-1] + 1)) > _DROPOUT
            carried, losses = descend(
                carried, (*vars(drawn).values(), kept), done >= (1 - _ROUNDED) * stretches
            )
        self._parameters = carried[0]
        return float(np.mean(losses))

    def layers(self) -> tuple[Layer, ...]:
        """The network as a model holds it."""
        layers = []
        for layer, own in zip(self._plan.layers, self._parameters, strict=True):
            if layer.kind != "average":
                weights, biases = map(np.array, self._weights(layer, own, True))
                layer = layer.filled(weights.T, biases)
            layers.append(layer)
        return tuple(layers)


def _windows(x: Any, kernel: int, stride: int) -> Any:
    """Each window as a row. Cut in blocks of `stride` samples, which is far quicker to differentiate."""
    (rows, samples, channels), blocks = x.shape, -(-kernel // stride)
    places = (samples - kernel) // stride + 1
    needed = (places + blocks - 1) * stride
    x = jnp.pad(x[:, :needed], ((0, 0), (0, max(needed - samples, 0)), (0, 0))).reshape(
        rows, -1, stride * channels
    )
    return jnp.concatenate([x[:, n : n + places] for n in range(blocks)], -1)[..., : kernel * channels]
