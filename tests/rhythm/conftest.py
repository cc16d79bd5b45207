from types import SimpleNamespace

import pytest
from ecgate.golden.config import Config
from ecgate.golden.model import Model
from ecgate.golden.rhythm import blocks
from ecgate.golden.rhythm.settings import RhythmSettings


@pytest.fixture(scope="session", params=["default", "rules"])
def model(request):
    return Model.load(request.param)


@pytest.fixture
def plain_records():
    """A block's state, constants and table in Python integers, on which its kernel runs uncompiled."""
    return [
        SimpleNamespace(**{name: record[name].tolist() for name in record.dtype.names})
        for record in blocks.records(RhythmSettings(), Config())
    ]
