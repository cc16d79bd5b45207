import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

DATA = Path(os.environ.get("ECGATE_DATA") or Path(__file__).parents[2] / "shared" / "data")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings; skips the test where it is missing."""
    if not DATA.is_dir():
        pytest.skip("needs real recordings in ../shared/data or $ECGATE_DATA")
    return DATA


@pytest.fixture(scope="session")
def ecgate():
    """Runs the command line as a user would, and returns the finished process."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "ecgate.cli.main", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=900, **options)

    return run


@pytest.fixture(scope="session")
def ecg():
    """Synthetic ECG at 250 Hz, in mV: 12 s of sinus rhythm with ectopics, then 8 s of VF."""
    from ecgate.records.synthetic import synthesize

    return synthesize([("pvc", 12), ("vf", 8)], seed=3).signal


@pytest.fixture(scope="session")
def cases():
    """The folder of inputs that were once misread; skips the test where it is missing."""
    if not (folder := DATA.parent / "cases").is_dir():
        pytest.skip("needs ../shared/cases")
    return folder


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium; skips the test where it is missing."""
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (path := next(found, None)):
        pytest.skip("needs Chromium on PATH")
    quiet = "gpu quic background-networking component-update sync".split()
    with playwright.sync_playwright() as tools:
        yield tools.chromium.launch(
            executable_path=path, args=["--no-first-run", *(f"--disable-{x}" for x in quiet)]
        )
