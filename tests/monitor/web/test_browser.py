"""The page in headless Chromium, served by `ecgate monitor` from the virtual board."""

import signal
from urllib.parse import urlsplit

import pymupdf
import pytest
from ecgate.records.synthetic import synthesize
from ecgate.records.writing.writer import Recorder

playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
expect = playwright.expect
expect.set_options(timeout=180_000)

PICTURES = "[...document.querySelectorAll('#leads canvas')].map((canvas) => canvas.toDataURL())"
COUNT_NOTES = """
window.pitches = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) { pitches.push(this.frequency.value); start.call(this, when); };
"""
#: The banner's text and priority for a last second, the active events, and what the board says.
HEADLINE = """async ([second, kinds, board]) => {
  const { headline } = await import("/static/alarms.js");
  const events = Object.entries(kinds).map(([kind, priority]) => ({ kind, priority, active: true }));
  const { text, level } = headline({ link: "live", deciding: true, second, events, board });
  return [text, level];
}"""


@pytest.fixture
def visit(browser):
    pages, problems = [], []

    def open_page(url, width, height):
        page = browser.new_page(viewport={"width": width, "height": height})
        pages.append(page)
        page.set_default_timeout(180_000)
        page.on("pageerror", problems.append)
        page.on(
            "request", lambda sent: urlsplit(sent.url).hostname == "127.0.0.1" or problems.append(sent.url)
        )
        page.add_init_script(COUNT_NOTES)
        page.goto(url)
        expect(page.locator("#link")).to_have_text("Live")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not problems


def assert_all_move(page, until):
    before = page.evaluate(PICTURES)
    assert len(before) == 12
    until(lambda: all(old != new for old, new in zip(before, page.evaluate(PICTURES), strict=True)))


def test_a_phone_sees_and_silences_vf_and_downloads_the_printout(visit, background, until, tmp_path):
    leads = synthesize([("vf", 60)], fs=500).leads
    with Recorder(tmp_path / "vf.hea", list(leads), 500) as recorder:
        recorder.write(list(zip(*leads.values(), strict=True)))
    options = ["--port", "virtual", "--http-port", 0, "--lan", "--listen", "127.0.0.1"]
    monitor = background("monitor", tmp_path / "vf.hea", *options)
    page = visit(monitor.stdout.readline().strip(), 390, 844)
    assert "token" not in page.url
    assert_all_move(page, until)
    expect(page.locator("#banner.urgent")).to_have_text("Ventricular fibrillation: shock advised")
    expect(page.locator("[data-alarm=shock].on")).to_be_in_viewport()
    expect(page.locator("#strip b:visible")).to_have_text(["II", "V1"])
    expect(page.locator("#events .high.active")).to_contain_text("Ventricular fibrillation")
    page.click("#sound")
    until(lambda: 880 in page.evaluate("pitches"))
    page.click("#silence")
    expect(page.locator("#silence")).to_contain_text("Silenced")
    heard = page.evaluate("pitches.length")
    page.wait_for_timeout(1300)
    assert page.evaluate("pitches.length") == heard and page.locator("#banner.urgent").count()
    page.click("#silence")
    until(lambda: page.evaluate("pitches.length") > heard)

    recent, sinus = {"has_events": True}, {"rhythm": "sinus"}
    for state, expected in [
        ([sinus, {}, recent], ["No alarm", 0]),
        ([{"rhythm": "tachycardia"}, {}, recent], ["Tachycardia; no alarm has been raised", 0]),
        ([{"rhythm": "tachycardia"}, {}, {}], ["Tachycardia", 2]),
        ([sinus, {"AF": "low", "VT": "high"}, recent], ["Ventricular tachycardia. Atrial fibrillation", 3]),
        ([sinus | {"priority": "high"}, {}, recent], ["The board has an alarm", 3]),
        (
            [{"rhythm": "unreadable", "too_fast": True}, {"no signal": "medium"}, recent],
            ["No signal. Too fast to count", 2],
        ),
        (
            [{"rhythm": "other", "compressions": True}, {"compressions": "low"}, recent],
            ["Chest compressions", 1],
        ),
        ([None, {}, recent | {"fault": "no program", "alarm": "medium"}], ["Fault: no program", 2]),
    ]:
        assert page.evaluate(HEADLINE, state) == expected

    title = "<img src=x onerror=alert(1)>"
    page.click("#freeze")
    page.select_option("#strip-lead", "V5")
    page.fill("#title", title)
    with page.expect_download() as download:
        page.click("#download")
    text = pymupdf.open(download.value.path(), filetype="pdf")[0].get_text()
    assert title in text and "VF" in text.split() and text.split().count("V5") == 2
    assert page.locator("img").count() == 1
    expect(page.locator("#dialog-banner")).to_contain_text("shock advised")


def test_a_desktop_follows_the_board_through_faults(visit, virtual, background, until, tmp_path):
    board = virtual(speed=1)
    options = ["monitor", "--port", board.port, "--out", tmp_path, "--http-port"]
    monitor = background(*options, 0)
    url = monitor.stdout.readline().strip()
    page = visit(url, 1280, 800)
    assert_all_move(page, until)
    page.click("#record")
    expect(page.locator("#rhythm")).to_have_text("Sinus rhythm")
    assert 65 < int(page.inner_text("#rate")) < 80
    expect(page.locator("#pole-values")).to_contain_text("Hz, radius")

    with board.lock:
        board.board.set_faults(electrodes_off=["LL"])
    expect(page.locator("#banner")).to_contain_text("electrode off: LL; analysing lead I in place of II")
    expect(page.locator("#strip b:visible")).to_have_text("I")
    expect(page.locator("#lead")).to_have_value("auto")
    page.select_option("#lead", "aVF")
    expect(page.locator("#strip b:visible")).to_have_text("aVF")
    with board.lock:
        board.board.set_faults(electrodes_off=["V2"])
    expect(page.locator("#banner")).to_contain_text("electrode off: V2")
    expect(page.locator("#leads .off b")).to_have_text("V2")
    with board.lock:
        board.board.set_faults()

    board.unplug()
    expect(page.locator(".stale #link")).to_have_text("Unplugged")
    assert page.inner_text("#rate") == page.inner_text("#rhythm") == "--"
    board.plug()
    expect(page.locator("#details")).to_contain_text("lost")
    page.click("#record")
    with page.expect_download() as download:
        page.click("#saved")
    assert download.value.path().read_bytes() == next(tmp_path.glob("*.edf")).read_bytes()

    monitor.send_signal(signal.SIGSTOP)  # the connection stays open, but nothing comes
    expect(page.locator(".stale #link")).to_have_text("Reconnecting")
    assert page.inner_text("#rate") == "--"
    monitor.send_signal(signal.SIGCONT)
    monitor.terminate()
    assert monitor.wait() == 0
    background(*options, urlsplit(url).port).stdout.readline()
    expect(page.locator("#link")).to_have_text("Live")
    assert_all_move(page, until)
