from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pymupdf
import pytest
from ecgate.analysis.resting.ecg import RestingEcg
from ecgate.analysis.resting.leads import STANDARD_LEADS
from ecgate.analysis.resting.measure import Measurements
from ecgate.analysis.resting.printout import printout
from ecgate.common.errors import InputError
from ecgate.records.opening.reader import open_recording
from ecgate.records.synthetic import synthesize

FS = 500
T = np.arange(10 * FS) / FS
MM = 25.4 / 72
PULSES = np.where(T % 1 < 0.2, 1.0, 0.0)
FOUND = Measurements(72.2, 160, 96, 400, 438, 425, -12)


def page_of(leads, **options):
    return pymupdf.open(stream=printout(leads, FS, FOUND, **options))[0]


def boxes(page, black):
    """Left, top, width and height in mm of each black, or each coloured, stroke."""
    strokes = [each for each in page.get_drawings() if each["type"] == "s"]
    rects = [each["rect"] for each in strokes if (each["color"] == (0, 0, 0)) == black]
    return MM * np.array([[rect.x0, rect.y0, rect.width, rect.height] for rect in rects])


@pytest.mark.parametrize(("paper", "size"), [("a4", (297, 210)), ("Letter", (279.4, 215.9))])
def test_true_to_scale(paper, size):
    leads = {name: PULSES * (1 + n) / 10 for n, name in enumerate(STANDARD_LEADS)}
    with matplotlib.rc_context({"savefig.bbox": "tight"}):
        page = page_of(leads, paper=paper, rhythm_lead="v5")
    assert (page.rect.width * MM, page.rect.height * MM) == pytest.approx(size, abs=0.05)
    grid, ink = boxes(page, black=False), boxes(page, black=True)
    for along in (0, 1):
        positions = np.unique(grid[grid[:, 2 + along] < 0.01, along].round(2))
        assert np.diff(positions) == pytest.approx(1, abs=0.015) and len(positions) > 150
    assert ink[np.abs(ink[:, 2] - 9) < 0.1, 3] == pytest.approx([10] * 4, abs=0.02)  # calibration
    assert ink[np.abs(ink[:, 2] - 250) < 0.1, 3] == pytest.approx([11], abs=0.02)  # V5 for 10 s
    by_rows = [1, 4, 7, 10, 2, 5, 8, 11, 3, 6, 9, 12]
    assert ink[np.abs(ink[:, 2] - 62.5) < 0.1, 3] == pytest.approx(by_rows, abs=0.02)


def test_header_and_user_text():
    title = r"$5 and $\frac{ <b>&--> Müller"
    text = page_of({"II": PULSES}, title=title, rhythm="AF").get_text()
    for expected in (title, "72 bpm", "160 ms", "96 ms", "438 ms", "425 ms", "-12 deg", "AF", "25 mm/s"):
        assert expected in text
    svg = ElementTree.fromstring(printout({"II": PULSES}, FS, FOUND, title=title, file_format="svg"))
    assert not [element for element in svg.iter() if element.tag.endswith("}b")]


def test_long_title_stays_on_the_page():
    page = page_of({"II": PULSES}, title="W\n\0\ud800" * 9999)
    assert max(word[2] for word in page.get_text("words")) * MM < 280


def test_missing_leads_and_gaps():
    assert page_of({"I": PULSES, "II": PULSES}).get_text().count("not recorded") == 6
    page = page_of({"ECG": np.where((T > 4) & (T < 6), np.nan, PULSES)})
    assert page.get_text().count("not recorded") == 12
    lines = [item for each in page.get_drawings() if each["color"] == (0, 0, 0) for item in each["items"]]
    assert max(abs(item[2].x - item[1].x) for item in lines) * MM < 25  # nothing bridges the gap


@pytest.mark.parametrize(("lead", "measured"), [(None, "V1"), ("emg", "EMG")])
def test_the_strip_is_a_lead_that_is_on_or_the_channel_named(tmp_path, lead, measured):
    ecg = synthesize([("sinus", 10)], fs=FS).signal
    np.savez(tmp_path / "a.npz", II=0 * T, V1=ecg, EMG=ecg, lead_off_II=1 + 0 * T, fs=FS)
    found = RestingEcg.read(open_recording(tmp_path / "a.npz", units="mV"), lead=lead)
    found.write_printout(tmp_path / "a.pdf", lead=lead, paper="a4", title=None)
    assert found.measurements.leads == (measured,)
    assert "sinus" in pymupdf.open(tmp_path / "a.pdf")[0].get_text()


def test_png_from_threads():
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: printout({"II": PULSES}, FS, FOUND, file_format="png"), range(2))
    assert first == second
    assert (pymupdf.Pixmap(first).width, pymupdf.Pixmap(first).height) == (2970, 2100)


@pytest.mark.parametrize("options", [{"paper": "a3"}, {"file_format": "gif"}, {"rhythm_lead": "V9"}])
def test_bad_options(options):
    with pytest.raises(InputError):
        printout({"II": PULSES}, FS, FOUND, **options)
