"""Making a lead invalid where its file says that the electrode was off."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .channel import LEAD_OFF, Blocks, Channel, bare_name, fold

#: A lead whose flag is set for this share of the time counts as disconnected. The flag may lag at the start.
_THROUGHOUT = 0.9


def without_lead_off(channel: Channel, channels: list[Channel]) -> Channel:
    """`channel`, one of `channels`, with NaN where it is marked as off, and a note that says so."""
    if channel.off:
        note = f"the file marks lead {channel.name} as off, so it is unreadable"
        return _blanked(channel, np.array([0, channel.length]), note)
    for flag in channels:
        if flag is channel or not _speaks_of(flag, channel, channels) or not len(edges := _edges(flag)):
            continue
        ratio = channel.fs / flag.fs if channel.fs and flag.fs else channel.length / flag.length
        edges = np.rint(edges * ratio)
        share = (edges[1::2] - edges[::2]).sum() / max(channel.length, 1)
        note = f"{flag.name} is set for {share:.1%} of the recording, which is unreadable there"
        channel = replace(_blanked(channel, edges, note), off=channel.off or share >= _THROUGHOUT)
    return channel


def _speaks_of(flag: Channel, channel: Channel, channels: list[Channel]) -> bool:
    """A lead-off channel that names a lead, as 'LeadOff V1' does, holds for that alone; any other for all."""
    if not LEAD_OFF.search(fold(flag.name)):
        return False
    named = bare_name(re.sub("status|flag", "", LEAD_OFF.sub("", fold(flag.name))))
    return not named or named == bare_name(channel.name) or all(named != bare_name(c.name) for c in channels)


def _edges(flag: Channel) -> np.ndarray:
    """The first sample of each stretch in which `flag` is set and the first after it, in turn."""
    edges, start, was_set = [], 0, False
    for block in flag.values():
        is_set = np.r_[was_set, np.abs(block) >= 0.5]  # a scaled 0 may be a little off
        edges += [start + np.flatnonzero(np.diff(is_set))]
        start, was_set = start + len(block), is_set[-1]
    return np.concatenate([*edges, [start] if was_set else []])


def _blanked(channel: Channel, edges: np.ndarray, note: str) -> Channel:
    values, counts = (each and partial(_blocks, each, edges) for each in (channel.values, channel.counts))
    return replace(channel, values=values, counts=counts, notes=(*channel.notes, note))


def _blocks(blocks: Blocks, edges: np.ndarray) -> Iterator[np.ndarray]:
    start = 0
    for block in blocks():
        passed = np.searchsorted(edges, start + np.arange(len(block)), "right")
        yield np.where(passed % 2, np.nan, block)
        start += len(block)
