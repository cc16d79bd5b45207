"""WAV files, through soundfile, block by block. They state neither names nor a scale."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from .. import limits
from ..signals.channel import Channel, Source
from ..signals.resample import resample, resampled_length
from .packing import parsing

_WHAT = "a WAV file"
#: A sound card's rates, from the limit for recordings up to this, are brought down to `LOWERED_HZ`.
MAX_AUDIO_HZ = 192_000
LOWERED_HZ = 2000
#: soundfile scales samples to ±1, and these give the stored numbers back. Other encodings unpack to 16 bits.
_FULL_SCALE = {"PCM_U8": 2**7, "PCM_24": 2**23, "PCM_32": 2**31, "FLOAT": 1, "DOUBLE": 1}


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE"


def open_wav(path: Path, given_fs: float | None) -> Source:
    import soundfile

    with parsing(path, _WHAT), path.open("rb") as file:
        info = soundfile.info(file)
    limits.check_channels(path, info.channels)
    full_scale = _FULL_SCALE.get(info.subtype, 2**15)
    lowered = not given_fs and limits.MAX_FS < info.samplerate <= MAX_AUDIO_HZ
    fs = LOWERED_HZ if lowered else info.samplerate
    length = resampled_length(info.frames, info.samplerate, fs)

    def values(index: int) -> Iterator[np.ndarray]:
        return resample(_blocks(path, index, full_scale), info.frames, info.samplerate, fs)

    unit = None if full_scale == 1 else "counts"
    channels = [
        Channel(f"channel {n + 1}", fs, length, unit, partial(values, n)) for n in range(info.channels)
    ]
    return Source(f"WAV at {info.samplerate} Hz" if lowered else "WAV", channels, [path])


def _blocks(path: Path, index: int, full_scale: int) -> Iterator[np.ndarray]:
    import soundfile

    with path.open("rb") as file, soundfile.SoundFile(file) as sound:
        while sound.tell() < sound.frames:
            with parsing(path, _WHAT):
                block = sound.read(max(limits.BLOCK // sound.channels, 1), always_2d=True)
                if not len(block):
                    raise EOFError
            yield block[:, index] * full_scale
