"""The sampling rate that the lines above a table state, in any language."""

import re

from ..signals.channel import fold
from ..tables.table import is_unit, seconds_per

_VALUE = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_HZ = r"(?:hz|hertz\w*|herc\w*|herts\w*|sps|samples/s(?:ec\w*)?|гц|герц\w*|ヘルツ|赫[兹茲]?|헤르츠|هرتز|הרץ)"
_RATE = re.compile(
    r"(?:sampl\w*[ _.-]?(?:rate|freq\w*)|samples per second|abtast\w+|messrate|chantillonnage|muestreo|"
    r"campionamento|amostragem|дискретизации|サンプリング(?:レート|周波数)|[采取採][样樣][速频頻]?率|"
    rf"(?<![a-z])(?:fs|sfreq|srate)|^\W*(?:rate|frequency))(?:_?hz|\W*[(\[](k?)\w+[)\]])?\W*{_VALUE} ?([kк]?)"
)
_INTERVAL = re.compile(rf"(?:sampl\w*[ _](?:interval|period)|^\W*(?:interval|dt))\W*{_VALUE} ?([a-z]+)")
_PER_SAMPLE = re.compile(rf"{_VALUE} ?([a-z]+) ?(?:/|per) ?sample")
TICK = re.compile(rf"{_VALUE} (sec)")  # PhysioBank's unit for a column of sample numbers
_HERTZ = re.compile(rf"{_VALUE}\W?([kк]?){_HZ}(?![a-z])")
_HERTZ_IN_KEY = re.compile(rf"[(\[]{_HZ}[)\]][\s\"']*[:=,;\t][\s=\"']*{_VALUE}()[\s\"',;]*$")
_NOT_A_RATE = re.compile(r"filt|notch|pass|mains|line|netz|band|cut|hpf|lpf|фильтр|フィルタ|[滤濾]波|필터")
#: A key, then a number with one word after it.
_QUANTITY = re.compile(r"[^\d,;:=\t]+[:=,;\t][\s=\"']*(\d+(?:[.,]\d+)?) ?([^\d\s,;\"'/]+)[\s\"',;]*")
#: Rates of ECG recorders that no pulse, weight, height or age comes near.
_CUSTOMARY = (250, 256, 300, 360, 400, 500, 512, 1000, 1024, 2000, 2048)
_HIGHEST_FILTER_HZ = 150


def states_rate(line: str) -> bool:
    line = fold(line)
    return any(each.search(line) for each in (_RATE, _INTERVAL, _PER_SAMPLE, _HERTZ_IN_KEY))


def mentions_hertz(line: str) -> bool:
    return bool(_HERTZ.search(fold(line)) or _by_shape(fold(line)))


def stated_rate(lines: list[str]) -> tuple[float | None, tuple[str, ...]]:
    """The rate in Hz, and a warning where no known word says that it is the sampling rate."""
    lines = [fold(line) for line in lines]
    for line in lines:
        if match := _RATE.search(line):
            return _float(match[2]) * (1000 if match[1] or match[3] else 1), ()
        match = _INTERVAL.search(line) or _PER_SAMPLE.search(line) or TICK.match(line.lstrip("'\"( "))
        if match and (size := seconds_per(match[2])) and _float(match[1]):
            return 1 / (_float(match[1]) * size), ()
    lines = [line for line in lines if not _NOT_A_RATE.search(line)]
    rates = {
        _float(match[1]) * (1000 if match[2] else 1)
        for line in lines
        for match in (*_HERTZ.finditer(line), *_HERTZ_IN_KEY.finditer(line))
    }
    rates, shaped = {rate for rate in rates if rate > 60}, set(filter(None, map(_by_shape, lines)))
    if len(rates) == 1 and (not shaped or max(rates) > _HIGHEST_FILTER_HZ):
        return rates.pop(), ()
    rates = {rate for rate in rates | shaped if rate > _HIGHEST_FILTER_HZ}
    if len(rates) == 1 and (rate := rates.pop()) >= min(_CUSTOMARY):
        return rate, (f"took the {rate:g} in the heading for the rate in Hz, which --fs overrides",)
    return None, ()


def _by_shape(line: str) -> float | None:
    """A customary rate with a word that is no other unit, and so may be hertz in a language not listed."""
    match = _QUANTITY.fullmatch(line)
    if not match or is_unit(match[2]) or _HERTZ.search(line) or (match[2].isascii() and len(match[2]) < 4):
        return None
    return rate if any(abs((rate := _float(match[1])) / each - 1) < 0.004 for each in _CUSTOMARY) else None


def _float(text: str) -> float:
    return float(text.replace(",", "."))
