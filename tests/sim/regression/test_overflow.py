import numpy as np
import pytest
from ecgate.golden.config import Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import FixedCore
from ecgate.golden.kernel import ONE, kernel, mul, wrap
from ecgate.golden.model import Model
from ecgate.golden.storage import State, array
from ecgate.golden.vf import filters
from ecgate.sim.regression import overflow
from ecgate.sim.regression.overflow import Watched, describe, watched_core
from ecgate.sim.regression.stimuli import signals

LARGEST = (1 << 31) - 1


class Sums(State):
    total: int
    trace: list[int] = array(2)  # also the name of one of NumPy's methods


@kernel
def gather(s, x):
    s.total += x


def summing(s, x):
    for _ in range(3):
        gather(s, x)


def scaling(s, x):
    s.trace[0], s.trace[1] = x, mul(x, 3 * ONE)


def comparing(s, x):
    s.total = 1 if -3 * x < 0 else 0


def meant(s, x):
    s.total = wrap(x * 3 + mul(x, 3 * ONE))
    s.trace[0] = x * 5 & ONE - 1
    s.trace[1] = x + x + x - x - x


@pytest.mark.parametrize(
    ("function", "signal", "where"),
    [(summing, "s.total", "gather"), (scaling, "s.trace[1]", "scaling"), (comparing, "s.total", "comparing")],
)
def test_an_overflow_is_named_and_the_largest_word_is_none(function, signal, where):
    watched = Watched(function)
    watched(Sums.new(), LARGEST // 3)
    assert watched.overflows == []
    watched(Sums.new(), LARGEST // 3 + 1)
    assert [(each.signal, each.kernel) for each in watched.overflows] == [(signal, where)]
    assert "test_overflow.py:" in describe(watched.overflows) and "33 bits" in describe(watched.overflows)


def test_what_is_wrapped_masked_or_comes_back_is_no_overflow():
    (watched := Watched(meant))(state := Sums.new(), 1 << 30)
    assert watched.overflows == [] and state.total == -(1 << 31)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_the_designs_have_none_and_watching_changes_no_word(design, ecg):
    given = (design, Config(), Model.load())
    codes = np.concatenate(list(signals(ecg[:1000], Config(), 2).values()))
    core, watched = watched_core(*given, compiled=False)
    assert core(codes).tolist() == FixedCore(*given)(codes).tolist() and watched.overflows == []


def test_a_sum_that_loses_its_headroom_is_found(monkeypatch, ecg):
    monkeypatch.setattr(filters, "_LIMIT", 4 * filters._LIMIT)
    monkeypatch.setattr(overflow, "_watch", overflow._Watch)  # past the cache
    core, watched = watched_core(DESIGNS["vf"], Config(), Model.load(), compiled=False)
    core(signals(ecg, Config(), 1)["full scale"])
    assert "s.stuck_sum" in [each.signal for each in watched.overflows]
