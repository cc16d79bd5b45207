"""The one place where bytes become text."""

import codecs
import re
from pathlib import Path

from ...common.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Few letters outside ASCII change a result. The micro sign does, so it picks the code page.
_MICROVOLTS = [(b"\x83\xcaV", "cp932"), (b"\xa6\xccV", "gbk"), (b"\xe6V", "cp850"), (b"\xecV", "cp1253")]
# So do the words for hertz and microvolts in other scripts. The longest that is found decides.
_WORDS = {
    "cp932": "ヘルツ",
    "gbk": "赫兹 微伏",
    "cp950": "赫茲 μV",
    "cp949": "헤르츠 μV",
    "cp1251": "мкВ мВ Гц",
}
_MICROVOLTS += [(word.encode(page), page) for page, words in _WORDS.items() for word in words.split()]


def detect(head: bytes) -> str:
    """The encoding of a file that starts with `head`."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) < len(head) // 50 + 1:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        found = [(len(unit), name) for unit, name in _MICROVOLTS if unit in head]
        return max(found, key=lambda each: each[0], default=(0, "cp1252"))[1]
    return "utf-8"


def is_binary(head: bytes) -> bool:
    text = head.decode(detect(head), errors="replace")
    return len(re.findall(r"[\x00-\x08\x0e-\x19\x1b-\x1f]", text)) > max(len(text) // 50, 1)


def decode(path: Path, head: bytes) -> str:
    """`head` as text; refuses binary data."""
    if is_binary(head):
        raise InputError(f"{path}: binary data in no known format; export it as WFDB, EDF or a text table")
    return head.decode(detect(head), errors="replace")
