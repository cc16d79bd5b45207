import logging

import pytest
from ecgate.common.errors import InputError
from ecgate.records import limits
from ecgate.records.opening.reader import read_lead


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes short files cross many block boundaries."""
    monkeypatch.setattr(limits, "BLOCK", 333)


@pytest.fixture
def said(caplog, monkeypatch):
    """Returns what the readers have logged so far."""
    monkeypatch.setattr(logging.getLogger("ecgate"), "propagate", True)
    caplog.set_level(logging.INFO, "ecgate.records")
    return lambda: caplog.text


@pytest.fixture
def refusal():
    """Returns the one line with which a file is refused."""

    def read(path, **options):
        with pytest.raises(InputError) as caught:
            read_lead(path, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return read
