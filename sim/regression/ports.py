"""What each output port of a core must show while a word of its results is taken."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...common.errors import FlowError
from ...golden import results


@dataclass(frozen=True)
class Moment:
    """A word of the results."""

    #: Its packet, and its place in that.
    packet: Sequence[int]
    place: int
    channel: int
    #: For each channel, the last status of a second that was taken before this word; 0 after reset.
    statuses: tuple[int, ...]


def _status_bit(bit: int) -> Callable[[Moment], int]:
    """A pin for each channel, which follows one bit of its status."""
    return lambda moment: sum(bool(status & bit) << n for n, status in enumerate(moment.statuses))


#: By the plain names of `hdl.top.Top`. A port that is not part of the result stream must also hold between words.
MODELS: dict[str, Callable[[Moment], int]] = {
    "result_last": lambda moment: moment.place == len(moment.packet) - 1,
    "result_channel": lambda moment: moment.channel,
    "shock": _status_bit(results.SHOCK),
}


def require_models(names: Sequence[str]) -> None:
    if missing := [name for name in names if name not in MODELS]:
        raise FlowError(f"nothing checks the port '{missing[0]}'; add its model to sim/regression/ports.py")


def packets_of(words: Sequence[int]) -> Iterator[Sequence[int]]:
    at = 0
    while at < len(words):
        start, at = at, at + (results.BEAT_WORDS if words[at] & results.BEAT else results.SECOND_WORDS)
        yield words[start:at]


def _moments(words: Sequence[int], channels: int) -> Iterator[Moment]:
    statuses = [0] * channels
    for number, packet in enumerate(packets_of(words)):
        for place in range(len(packet)):
            yield Moment(packet, place, number % channels, tuple(statuses))
            if not packet[0] & results.BEAT:
                statuses[number % channels] = packet[0]


def expected(names: Sequence[str], words: Sequence[int], channels: int) -> list[Mapping[str, int]]:
    """For each of a run's result `words`, the value of each port in `names`."""
    return [{name: int(MODELS[name](moment)) for name in names} for moment in _moments(words, channels)]
