import shutil

import pytest


@pytest.fixture(scope="session")
def ngspice():
    if not shutil.which("ngspice"):
        pytest.skip("needs ngspice")
