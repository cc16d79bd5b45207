from types import SimpleNamespace

import pytest
from ecgate.golden.config import Config
from ecgate.golden.model import Model
from ecgate.golden.rhythm import blocks
from ecgate.golden.rhythm.settings import RhythmSettings


@pytest.fixture(scope="session", params=["default", "rules"])
def model(request):
    return Model.load(request.param)


def plain(record):
    fields = {name: record[name] for name in record.dtype.names}
    return SimpleNamespace(
        **{name: plain(each) if each.dtype.names else each.tolist() for name, each in fields.items()}
    )


@pytest.fixture
def plain_records():
    """A block's state, constants and table in Python integers, on which its kernel runs uncompiled."""
    return list(map(plain, blocks.records(RhythmSettings(), Config())))
