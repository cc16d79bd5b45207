"""Lines above a table that say who the patient is. They must not become the name of a channel, which is printed."""

import re

from ..signals.channel import fold, kind
from ..tables.table import split_unit

_KEY = re.compile(
    r"((first|last|full|given|family|sur|vor|nach)\W?)?name|(patient|subject|participant|proband).*|"
    r"date.of.birth|birth.*|born|dob|geb\w+|nom|prénom|nombre|nome|naam|namn|navn|pa[cz]iente|"
    r"имя|фио|пациент|名前|氏名|姓名|患者.*|生年月日|出生.*|이름|생년월일"
)
_COLUMN = re.compile(r"\W*(ch(annel)?|signal|values?|data|raw|adc|samples?|time\w*|voltage|[txy])[\W\d]*")
_DATE = re.compile(r"\d{1,4}[-./年] ?\w{1,3}[-./月] ?\d{1,4}")
_WORD = re.compile(r"[^\W\d_]+([-'][^\W\d_]+)*")


def is_personal(line: str) -> bool:
    cells = [cell for each in re.split(r"[,;:=\t|]", line) if (cell := each.strip("#%/\"' "))]
    if not cells or any(split_unit(cell)[1] or _COLUMN.fullmatch(fold(cell)) for cell in cells):
        return False
    kinds = [kind(cell, None) for cell in cells]
    if _KEY.fullmatch(fold(cells[0])):
        return "ecg" not in kinds or len(cells[-1].split()) > 2
    # In any language: a date, or capitalised words that name no signal, alone or after a key of one word.
    words = cells[-1].replace(".", " ").split()
    like_a_name = (
        len(words) > 1 and all(map(_WORD.fullmatch, words)) and (words[0][0] + words[-1][0]).isupper()
    )
    alone = len(cells) == 1 or (len(cells) == 2 and " " not in cells[0])
    return kinds[-1] == "unknown" and bool(_DATE.search(cells[-1]) or (like_a_name and alone))
