"""Words that no ECG gives a block: the ends of its formats, and every branch of its arithmetic."""

import itertools
from collections.abc import Callable

import numpy as np

from ...golden.config import Config
from ...golden.formats import COEFFICIENT, Integers
from ...golden.kernel import ONE, Port, divide, get, mul, put, sent, sink, source, wrap
from ...golden.vf.features import COUNT

#: Zero, one, the ends of a word, and both sides of each place where a multiplier splits one.
EDGES = (
    0,
    1,
    -1,
    0x7FFF,
    0x8000,
    -0x8000,
    0x1_FFFF,
    ONE,
    -ONE,
    0x7FFF_7FFF,
    0x7FFF_8000,
    0x7FFF_FFFF,
    -(1 << 31),
)


def arithmetic(i: Port, o: Port) -> None:
    """A kernel of every operation, on two words."""
    a, b = get(i), get(i)
    put(o, wrap(a + b))
    put(o, wrap(a - b))
    put(o, a & b ^ (a | 1023))
    put(o, wrap(abs(a)))
    put(o, mul(a, b))
    put(o, wrap(b - mul(a, ONE * 5 // 7)))
    put(o, wrap((a & 0x3FFF_FFFF) >> 3) + wrap(b << 9 & 0x3FFF_FFFF))
    put(o, divide(a, b))
    put(o, min(a, b))
    put(o, max(a, b))
    put(o, (a < b) + 2 * (a == b) + 4 * (a >= ONE))


def arithmetic_model(words: Integers) -> list[Integers]:
    pairs, answers = source(words), []
    for _ in range(len(words) // 2):
        arithmetic(pairs, answer := sink(16))
        answers.append(sent(answer))
    return answers


def wild(rng: np.random.Generator, count: int) -> Integers:
    """Words of every size, a third of them `EDGES`."""
    words = rng.integers(-(1 << 31), 1 << 31, count) >> rng.integers(0, 31, count)
    return np.where(rng.random(count) < 1 / 3, rng.choice(EDGES, count), words)


def _operands(config: Config, rng: np.random.Generator) -> Integers:
    return np.r_[np.ravel(list(itertools.product(EDGES, EDGES))), wild(rng, 100)]


def _segments(config: Config, rng: np.random.Generator) -> Integers:
    """The rails fill the sums and saturate the errors; a single code leaves no energy after one stage."""
    n, one = config.segment, config.error.one
    rails = [np.full(n, -one), np.resize([-one, one - 1], n), rng.choice([-one, one - 1], n)]
    return np.concatenate([*rails, np.zeros(n, int), np.eye(1, n, 5, int)[0], rng.integers(-one, one, 4 * n)])


def _reflections(config: Config, rng: np.random.Generator) -> Integers:
    """No slope, all roots in one place, and unrelated models that wrap the words, reseed and run out."""
    n, one = config.order, config.reflection.one
    ring = np.eye(1, n, n - 1, int)[0] * -(one // 2)
    clustered = [np.full(n, -one), np.full(n, one - 1), np.resize([one - 1, -one], n)]
    return np.concatenate(
        [ring, np.zeros(n, int), *clustered, rng.integers(-one, one, 8 * n), wild(rng, 2 * n)]
    )


def _factors(config: Config, rng: np.random.Generator) -> Integers:
    """Pairs on and between the octants' borders, double and tied roots, and the corners of the triangle."""
    angles = np.arange(17) * np.pi / 16
    circles = [(2 * radius * np.cos(angle), -(radius**2)) for radius in (1, 0.6, 0.01) for angle in angles]
    listed = [*circles, *itertools.product((-2, -1, 0, 1, 2), (-1, -0.25, 0, 0.25, 1))]
    chosen = [listed, *(rng.permutation(listed) for _ in range(config.factors - 1))]
    alone = np.pad(np.array(listed)[:, None], ((0, 0), (0, config.factors - 1), (0, 0)))
    return COEFFICIENT.quantise(np.r_[alone, np.stack(chosen, 1)]).ravel()


def _features(config: Config, rng: np.random.Generator) -> Integers:
    return np.r_[rng.choice([-ONE, 0, ONE], 20 * COUNT), wild(rng, 20 * COUNT)]


_CORNERS: dict[str, Callable[[Config, np.random.Generator], Integers]] = {
    "arithmetic": _operands,
    "burg": _segments,
    "tracker": _reflections,
    "poles": _factors,
    "codebook": _features,
}


def corner_words(name: str, config: Config) -> Integers | None:
    """Whole input packets for the block of that name; none where the corner signals reach its corners."""
    return _CORNERS[name](config, np.random.default_rng(0)).astype(np.int64) if name in _CORNERS else None
