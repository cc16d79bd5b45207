"""The fixed-point model of the network unit, which works on the sequencer's memory while the sequencer waits."""

from typing import Self

import numpy as np

from ..formats import Integers
from ..kernel import Port, entry, kernel, lend, peripheral, put, words
from ..storage import Record, Signals, Table, array
from . import image, layout
from .layout import ACTIVATION, ALL_INTERFACES, BIAS_INPUT, CAPACITY, FEATURES, INTERFACES, OUTPUTS, WEIGHT
from .settings import Networks

BEAT_NETWORK, SECOND_NETWORK, ARREST_NETWORK = range(len(ALL_INTERFACES))
#: The bits of `use_networks`.
IN_USE, WITH_ARREST = 1, 2

_SOURCE, _STRIDE, _PLACES, _TARGET, _LOWEST, _TAPS, _OUTPUTS, _WEIGHTS, _FIELDS = range(9)
_MOST_PASSES = 36
_SHIFT, _LARGEST = WEIGHT.fraction, ACTIVATION.largest


class Workspace(Signals, folder=True):
    """The unit's working memory, in `ACTIVATION` format."""

    beat_wave: list[int] = array(layout.SECOND_WAVE - layout.BEAT_WAVE)
    second_wave: list[int] = array(layout.WORK - layout.SECOND_WAVE)
    layers: list[int] = array(FEATURES - layout.WORK)
    features: list[int] = array(OUTPUTS - FEATURES)
    outputs: list[int] = array(layout.AVERAGES - OUTPUTS)
    averages: list[int] = array(layout.MEMORY - layout.AVERAGES)


class NetworkTable(Table):
    #: 0 to go by the rules, 1 to consult the networks, 3 if the arrest network is among them.
    #: A core without the unit ignores it.
    use_networks: int


class NetworkUnit(Record):
    #: Whether the core has the unit. The hardware knows that at synthesis.
    fitted: int
    request: Port = array(2)
    reply: Port = array(2)
    #: Where each network's passes begin and end, `_FIELDS` words for each pass, and the rows of their weights.
    first_pass: list[int] = array(len(ALL_INTERFACES) + 1)
    passes: list[int] = array(_MOST_PASSES * _FIELDS)
    rows: list[int] = array(CAPACITY)

    @classmethod
    def holding(cls, networks: Networks | None, fitted: bool = False) -> Self:
        """`fitted` gives a core the unit even without networks."""
        programs = image.programs(networks) if networks else []
        passes = [step for program in programs for step in program]
        starts = np.cumsum([0, *(step.codes.size for step in passes)])
        fields = [
            [*step[:4], 0 if step.relu else -_LARGEST - 1, step.taps, len(step.codes), start]
            for step, start in zip(passes, starts, strict=False)
        ]
        firsts = np.cumsum([0, *map(len, programs)])
        unit = cls.filled({"fitted": fitted or bool(networks), "first_pass": firsts, "passes": fields})
        for step, start in zip(passes, starts, strict=False):
            np.asarray(unit.rows)[start:][: step.codes.size] = step.codes.ravel()
        return unit


@peripheral
def compute(memory: list[int], unit: NetworkUnit) -> None:
    """Runs the network that `request` names, and replies with 1, or with 0 if none is loaded."""
    first, stop = unit.first_pass[unit.request[1]], unit.first_pass[unit.request[1] + 1]
    unit.request[0], unit.reply[0], unit.reply[1] = 0, 0, stop > first
    for number in range(first, stop):
        step = unit.passes[number * _FIELDS :]
        target, taps = step[_TARGET], step[_TAPS]
        for place in range(step[_PLACES]):
            window = memory[step[_SOURCE] + place * step[_STRIDE] :]
            for output in range(step[_OUTPUTS]):
                at = step[_WEIGHTS] + output * (taps + 1)
                weights, total = unit.rows[at + 1 :], unit.rows[at] * BIAS_INPUT
                for tap in range(taps):
                    total += weights[tap] * window[tap]
                memory[target] = max(step[_LOWEST], min(total >> _SHIFT, _LARGEST))
                target += 1


@kernel
def consult(memory: Workspace, unit: NetworkUnit, network: int) -> bool:
    """Runs a network on what stands in the working memory. Says whether the model has one."""
    put(unit.request, network)
    compute(words(memory), unit)
    return lend(unit.reply, words(memory)) != 0


@kernel
def forget_means(memory: Workspace) -> None:
    for n in range(len(memory.averages)):
        memory.averages[n] = 0


def switch(networks: Networks | None) -> int:
    """`use_networks` for these."""
    return IN_USE | WITH_ARREST * bool(networks.arrest) if networks else 0


_consult = entry(consult)


def block_model(runs: Integers, networks: Networks) -> list[Integers]:
    """The outputs of each of the `runs`, from reset. A run is a network's number, its wave and its features."""
    workspace, unit, answers = Workspace.new(), NetworkUnit.holding(networks), []
    memory = np.asarray(words(workspace))
    while len(runs):
        number = int(runs[0]) % len(INTERFACES)
        interface = list(INTERFACES.values())[number]
        wave, features, runs = np.split(
            runs[1:], [interface.words - interface.feature_count, interface.words]
        )
        memory[interface.wave :][: len(wave)], memory[FEATURES:][: len(features)] = wave, features
        _consult(workspace, unit, number)
        answers.append(memory[OUTPUTS:][: len(interface.outputs)].copy())
    return answers
