import os
import subprocess
import sys
from types import ModuleType

import pytest
from ecgate.golden.fingerprint import fingerprint

OTHER = """
from enum import IntEnum
import numpy as np
class Kind(IntEnum):
    beat = 1
LIMIT, TAPS, TABLE, UNUSED = 10, (2, 3), np.arange(5), 77
def low(x): return x - 4
def high(x): return x + 6
def callee(x, step=8): return low(x) + high(x) + low(step) + TAPS[0] + TABLE[x] + Kind.beat
"""
OWN = """
from other import LIMIT
def routine(x): return min(other.callee(x), LIMIT)
"""


def of(source, monkeypatch):
    other = ModuleType("other")
    exec(source, vars(other))
    monkeypatch.setitem(sys.modules, "other", other)
    exec(OWN, names := {"other": other})
    return fingerprint(names["routine"])


@pytest.mark.parametrize(
    "right, wrong, changes",
    [
        ("= 10,", "= 11,", True),
        ("(2, 3)", "(3, 3)", True),
        ("arange(5)", "ones(5, int)", True),
        ("beat = 1", "beat = 2", True),
        ("x - 4", "x + 4", True),
        ("x - 4", "x - 5", True),
        ("step=8", "step=9", True),
        ("low(step)", "high(step)", True),
        ("77", "78", False),
        ("def low", "# A remark.\ndef low", False),
    ],
)
def test_it_changes_with_all_that_the_routine_reaches_and_nothing_else(right, wrong, changes, monkeypatch):
    assert OTHER.count(right) == 1
    assert (of(OTHER, monkeypatch) != of(OTHER.replace(right, wrong), monkeypatch)) == changes


def test_the_cores_is_the_same_in_every_process():
    script = (
        "from ecgate.golden.fingerprint import fingerprint; from ecgate.golden.rhythm.core import run\n"
        "print(fingerprint(run.py_func))"
    )
    found = {
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(found) == 1
