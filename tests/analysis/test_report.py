"""The review page: what it picks from made-up findings, and the real page in headless Chromium."""

import re
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from ecgate.analysis.analyzer import Analyzer
from ecgate.analysis.report import review as reviews
from ecgate.analysis.report.review import Review
from ecgate.common.errors import InputError
from ecgate.golden import notes
from ecgate.golden.results import AF, Rhythm
from ecgate.records.opening.reading import Reading
from ecgate.records.reference import Marks
from ecgate.records.synthetic import synthesize
from ecgate.records.writing.writer import Recorder

ODD = "<b>a&b #1 %41"


@pytest.fixture(scope="module")
def findings():
    """Makes up an analysis from (rhythm, seconds, bpm) and beats as (time, class). Each episode is an event."""
    real = Analyzer().samples("made up", [np.zeros(250)], 1)

    def make(script, beats=()):
        names, seconds, rates = zip(*script, strict=True)
        status = np.repeat([Rhythm[name] | AF * (name == "AF") for name in names], seconds)
        classes = np.array([name for _, name in beats], "U1")
        told = []
        for name, end, length in zip(names, np.cumsum(seconds), seconds, strict=True):
            if (kind := notes.Kind.__members__.get(name.replace("unreadable", "no_signal"))) is not None:
                head = kind | 2 << notes.PRIORITY_SHIFT
                told += [(end - length, notes.ACTIVE | head, 1 - notes.LAGS_S[kind][0])]
                told += [(end - 1, notes.ENDED | head, 0)]
        results = replace(
            real.results,
            notes=np.array(told, int).reshape(-1, 3),
            pole_hz=np.zeros((len(status), 2)),
            pole_radius=np.zeros((len(status), 2)),
            status=status,
            score=np.where(status == Rhythm.VF, 2.0, -2.0),
            heart_rate=np.repeat(rates, seconds),
            beat_time=np.array([t for t, _ in beats], float),
            beat_ventricular=classes == "V",
            beat_supraventricular=classes == "S",
        )
        return replace(real, duration_s=len(status), results=results)

    return make


def marks(*rows):
    rows = sorted(rows)
    symbols = ["+" if text.startswith("(") else text for _, text in rows]
    return Marks(np.array([t for t, _ in rows]), symbols, [0] * len(rows), [text for _, text in rows])


def test_summary_and_order(findings):
    script = [("sinus", 20, 60), ("AF", 30, 90), ("tachycardia", 20, 120), ("unreadable", 50, 200)]
    script += [("tachycardia", 5, 180), ("VF", 5, 0), ("sinus", 10, 60), ("VF", 60, 0)]
    review = Review(findings(script), [], True)
    assert (review.summary.af, review.summary.unreadable, review.summary.bpm) == (0.2, 0.25, (60, 92, 180))
    anchors = [entry.anchor for entries in review.events.values() for entry in entries]
    assert anchors == ["VF-140", "VF-125", "AF-20", "tachycardia-120", "tachycardia-50", "no-signal-70"]


def test_the_timeline_shows_only_the_beats_that_are_counted(findings):
    analysis = findings(
        [("sinus", 20, 60), ("other", 3, 0), ("VF", 10, 0)], [(5.5, "S"), (21.5, "V"), (25.5, "V")]
    )
    assert analysis.counted_beats == {"S": 1}
    assert [lane.name for lane in Review(analysis, [], True).timeline.lanes if "beats" in lane.name] == [
        "S beats"
    ]


def test_a_strip_holds_the_samples_of_its_time(findings):
    ramp = np.arange(100 * 250) / 2500
    ramp[51 * 250 : 52 * 250] = np.nan
    analysis = findings([("sinus", 50, 60), ("VT", 3, 180), ("sinus", 47, 60)], [(47.0, "S")])
    review = Review(analysis, np.array_split(ramp, 37), True)
    (strip,) = review.events["VT"][0].strips
    np.testing.assert_array_equal(strip.millivolts[:, 0], ramp[45 * 250 : 65 * 250])
    first, second, *_ = strip.panels(review.track, None)
    assert first.beats == [[(500, "S")]] and second.traces[0].count("M") == 2
    assert [(band.x, band.rhythm) for band in second.bands[0]] == [(0, "VT"), (750, "sinus")]
    rise = sum(map(int, re.findall(r"-\d+", first.traces[0])))
    assert (strip.gains, rise) == ([10], -50)  # 0.5 mV is 5 mm


def test_disagreements(findings):
    script = [("sinus", 24, 60), ("VF", 20, 0), ("sinus", 56, 60), ("AF", 40, 90), ("sinus", 20, 60)]
    ours = [(1.0, "N"), (2.0, "N"), (3.1, "V"), (4.5, "N"), (5.9, "N"), (6.0, "S"), (30.0, "V")]
    theirs = [(1.05, "L"), (2.0, "V"), (3.0, "F"), (4.0, "N"), (6.0, "A")]
    rhythms = [(0, "(N"), (20, "["), (40, "]"), (40.5, "(N"), (70, "(VT"), (75, "(B")]
    review = Review(findings(script, ours), [], True, marks(*theirs, *rhythms))
    assert review.rhythm_differences == [("VT", True, 70, 75, "sinus"), ("AF", False, 100, 140, "bigeminy")]
    assert review.beats.listed == [(2, "V", "N"), (4, "N", "none"), (4.5, "none", "N"), (5.9, "none", "N")]

    late = Review(findings(script, ours), [], True, marks((10, "["), (44, "]")))
    assert late.rhythm_differences == [("VF", True, 10, 24, "sinus")] and late.beats is None
    assert Review(findings(script, ours), [], True, marks(*theirs)).rhythm_differences is None


def test_couplets_runs_and_the_longest_pause(findings):
    script = [("sinus", 20, 60), ("unreadable", 10, 0), ("sinus", 4, 60)]
    times = [1, 2, 2.5, 3, 4, 4.5, 5, 5.5, 6, 8.5, *range(9, 20), 30.5, 31, 31.5, 32, 33]
    ectopy = findings(script, list(zip(times, "NVVNVVVVN" + "N" * 11 + "VVSSNN", strict=True))).ectopy
    assert ectopy.couplets == {"V": [(2, 2, 120)], "S": [(31, 2, 120)]}
    assert ectopy.runs == {"V": [(4, 4, 120)], "S": []} and ectopy.pause == (6, 2.5)
    assert findings([("sinus", 3, 60), ("asystole", 9, 0)], [(1, "N"), (2, "N")]).ectopy.pause == (2, 10)


def test_findings_without_an_event_are_still_told(findings):
    found = findings([("sinus", 20, 60), ("asystole", 6, 0), ("sinus", 20, 60), ("AF", 8, 90)])
    silent = replace(found, results=replace(found.results, notes=found.results.notes[:0]))
    assert (
        silent.events == [] and "no alarm" in silent.summary() and "the last 8 s are AF" in silent.summary()
    )
    review = Review(silent, [], True)
    assert list(review.events) == ["asystole"] and "end" in [entry.anchor for entry in review.examples]


def record(path, signal, lead="II"):
    with Recorder(path, [lead], 250) as recorder:
        recorder.write(signal)
    return path


def report(paths, page, **options):
    return list(Analyzer(**options).batch(paths, Reading(), report=page))


def test_a_page_is_bounded_and_says_what_it_left_out(findings, tmp_path, monkeypatch):
    script = [(kind.name, 45, 100) for kind in Rhythm] * 40
    beats = [(t / 2, "NNSV"[t % 4]) for t in range(36_000)]
    monkeypatch.setattr(Analyzer, "lead", lambda *_: findings(script, beats))
    noise = np.random.default_rng(0).normal(size=18_000 * 250)  # the most bytes to a strip
    path = record(tmp_path / "a.hea", noise)
    list(Analyzer().batch([path], Reading(), tmp_path, report=tmp_path / "a.html"))
    page = (tmp_path / "a.html").read_text()
    assert len(page) < 9e6 and f"{40 - reviews.MAX_EVENTS // 8} more VF events are left out" in page
    assert "Hour by hour" in page
    assert [each for each in wfdb.rdann(str(tmp_path / "a"), "ecgate").symbol if each not in "+~[]"][:4] == [
        *"NNSV"
    ]


def test_what_was_not_seen_is_not_called_well(tmp_path):
    blank, page = record(tmp_path / "a.hea", np.full(500, np.nan)), tmp_path / "a.html"
    (tmp_path / "a.atr").write_bytes(b"\xff")
    report([blank], page, design="vf")
    assert all(text in page.read_text() for text in ("Cannot tell", "Not analysed", "a.atr is damaged"))
    assert "No shock" not in page.read_text()


def test_a_report_replaces_no_input(tmp_path):
    path = record(tmp_path / "a.edf", np.zeros(500))
    shifty = path.rename(tmp_path / "a.html")
    for page in (path, shifty, tmp_path):
        with pytest.raises(InputError):
            report([shifty], page)


@pytest.fixture(scope="module")
def site(tmp_path_factory, ecgate):
    folder = tmp_path_factory.mktemp("site")
    record(folder / f"{ODD}.edf", synthesize([("sinus", 60), ("vf", 30)]).signal, "<i>ECG")
    for name in "xy":
        record(folder / name / "same.hea", synthesize([("sinus", 12)]).signal)
    (folder / "empty.csv").touch()
    assert ecgate("analyze", folder, "--report", folder / "out" / "all.html").returncode == 2
    return folder / "out" / "all.html"


@pytest.mark.parametrize("width", [360, 1200])
def test_in_the_browser(browser, site, width):
    page, requests = browser.new_page(viewport={"width": width, "height": 700}, offline=True), []
    page.on("request", lambda sent: requests.append(sent.url))
    page.goto(site.as_uri())
    assert page.locator("td a").all_inner_texts() == [ODD, "x/same", "y/same"]
    assert "empty.csv" in page.inner_text(".notice") and len(list(site.parent.glob("*/*.html"))) == 3
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    page.locator("td a").first.click()
    assert (page.inner_text("h1"), page.inner_text("#lead")) == (ODD, "<i>ECG")
    assert "Shock advised" in page.inner_text("#summary")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.locator("#timeline a[title^=VF]").click()
    episode = page.locator("article:target")
    assert episode.inner_text().count("VF at ") == 1 and 0 <= episode.bounding_box()["y"] < 50
    assert episode.locator(".shock").count() and episode.locator(".beats .N").count()
    assert episode.locator(".trace").first.bounding_box()["width"] > 300  # 5 s stay legible
    page.click("text=All records")
    assert page.url == site.as_uri() and len(requests) == 3
