"""The float model of the rhythm core, in seconds and mV, as docs/rhythm.md describes it.

It checks the kernels, so it takes neither logic nor constants from them. An instant is the number of a 250 Hz
sample, and `now` that of the newest. Most blocks work at every second sample, a *tick*.
"""

from .core import FloatRhythm

__all__ = ["FloatRhythm"]
