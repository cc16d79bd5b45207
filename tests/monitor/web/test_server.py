"""The feed and the web server, over loopback, on frames made here."""

import asyncio
import dataclasses
import gc
import tracemalloc
from types import SimpleNamespace

import edfio
import numpy as np
import pymupdf
import pytest
from aiohttp import CookieJar, WSServerHandshakeError
from aiohttp.test_utils import TestClient, TestServer
from ecgate.common.errors import InputError
from ecgate.golden import notes, results
from ecgate.golden.device.acquisition import CHANNELS, LEAD, MISSING
from ecgate.golden.device.protocol import Flag, NetworkState, Note, Parser, Result, Samples, Status
from ecgate.golden.notes import Kind
from ecgate.monitor.link.pace import Pace
from ecgate.monitor.link.timeline import Gap, Timeline
from ecgate.monitor.web import feed as feed_module
from ecgate.monitor.web.access import Access
from ecgate.monitor.web.feed import WINDOW, Feed
from ecgate.monitor.web.server import Frozen, Monitor, invitation
from ecgate.records.opening.reader import read_lead
from ecgate.records.synthetic import synthesize

ECG = synthesize([("sinus", 10)], fs=500).leads
CODES = LEAD.quantise(np.array([ECG[name] for name in CHANNELS]).T).reshape(10, 50, 10, 8)
SINUS = (results.Rhythm.sinus, 0, 5120, 15000, 1024, 14000, 72)


def status(flags=0, electrodes=()):
    return Status(
        0, 1, "ads1298", 0, 0, "II", Flag(flags), electrodes, 0, 0, 0, capacity=2, leads=("II", "V1")
    )


def play(feed, seconds):
    for second in seconds:
        for frame, codes in enumerate(CODES[second % 10]):
            feed.take(Samples(0, second % 65536, 10 * frame, codes))
        feed.take(Result(0, 0, second % 65536, (results.BEAT, -50)))
        feed.take(Result(0, 0, second % 65536, SINUS))
        feed.take(status())


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, time=lambda: 1e9, monotonic=lambda: clock.now)
    monkeypatch.setattr(feed_module, "time", clock)
    return clock


@pytest.fixture
def feed(tmp_path, clock):
    return Feed(SimpleNamespace(plugged=True, parser=Parser(), pace=Pace()), tmp_path / "recordings")


def visit(feed, scenario, access=None):
    async def run():
        server = TestServer(Monitor(feed, access or Access()).app, host="127.0.0.1")
        async with TestClient(server, cookie_jar=CookieJar(unsafe=True)) as client:
            await scenario(client)

    asyncio.run(run())


def test_updates_carry_the_boards_samples_and_decisions(feed):
    play(feed, range(12))
    update = feed.update(5900)
    assert update["start"] == 5900 and np.allclose(update["leads"][5], 1000 * ECG["aVF"][900:1000], atol=2)
    assert update["second"]["heart_rate_bpm"] == 72 and update["second"]["poles"][0][0] == 10
    assert update["beats"][-1] == [11 * 500 - 100, "N"]
    assert feed.update(10**9)["start"] == feed.update(0)["start"] == 6000 - WINDOW

    feed.take(Samples(0, 12, 20, np.full((10, 8), MISSING) * (np.arange(8) == 0)))
    update = feed.update(6000)
    assert update["leads"][0] == [None] * 30 and update["leads"][1] == [None] * 20 + [0] * 10
    assert update["lost_s"] == 0.04


def test_each_class_of_beat_is_shown_and_recorded(feed):
    feed.start_recording()
    play(feed, [0])
    for place, kind in (210, results.SUPRAVENTRICULAR), (240, results.VENTRICULAR), (249, 0):
        feed.take(Result(0, 0, 0, (results.BEAT | kind, place)))
    feed.stop_recording()
    assert feed.update(0)["beats"][-3:] == [[420, "S"], [480, "V"], [498, "N"]]
    notes = edfio.read_edf(*feed.recordings.values()).annotations
    assert [each.text for each in notes if 0.8 < each.onset < 1] == ["S", "V", "N"]


def tell(feed, second, *words, status=SINUS[0], lost=0):
    """A second's samples, notes and result."""
    for frame, codes in enumerate(CODES[second % 10]):
        feed.take(Samples(0, second, 10 * frame, codes))
    for head, value in words:
        feed.take(Note(0, 0, second, (notes.NOTE | 3 << notes.PRIORITY_SHIFT | head, value)))
    feed.take(Result(0, 0, second, (status, *SINUS[1:]), lost))


def listed(feed, *keys):
    return [tuple(event[key] for key in keys) for event in feed.update(0)["events"]]


def test_events_are_listed_and_outlast_a_lost_note(feed, clock):
    play(feed, range(9))
    vt, af = notes.ACTIVE | Kind.VT, notes.ACTIVE | Kind.AF
    tell(feed, 9, (vt, 1), (notes.RUN_BEATS, 5), (notes.RUN_RATE, 180))
    assert listed(feed, "kind", "priority", "seconds", "beats", "rate_bpm", "began") == [
        ("VT", "high", 3, 5, 180, 1e9 - 3)
    ]
    tell(feed, 10, (af, 2), lost=1)
    assert listed(feed, "kind", "active") == [("AF", True), ("VT", True)]
    tell(feed, 11, (af, 3), lost=1)  # the lost note was its end
    assert listed(feed, "kind", "active") == [("AF", True), ("VT", False)] and feed.update(0)["deciding"]
    clock.now = 2
    assert not feed.update(0)["deciding"]
    feed.take(Samples(1, 0, 0, CODES[0, 0]))  # a restart
    assert listed(feed, "kind", "active") == [("AF", False), ("VT", False)]


def test_compressions_come_with_their_rate(feed):
    play(feed, [0])
    tell(feed, 1, (notes.COMPRESSION_RATE, 110), status=results.COMPRESSIONS | results.Rhythm.unreadable)
    assert feed.update(0)["second"].items() >= {"compressions": True, "compressions_per_minute": 110}.items()


def test_bad_weights_are_a_fault_beside_the_rules_decision(feed):
    play(feed, [0])
    assert not feed.update(0)["board"]["fault"]
    feed.take(dataclasses.replace(status(), networks=NetworkState.fault))
    assert "weights" in feed.update(0)["board"]["fault"] and feed.update(0)["second"]["rhythm"] == "sinus"
    feed.take(status(Flag.NO_PROGRAM | Flag.STALLED))
    assert "no good program" in feed.update(0)["board"]["fault"] and not feed.update(0)["second"]


def test_nothing_old_is_given_as_live(feed, clock):
    play(feed, [0])
    clock.now = 1.5
    assert [feed.update(0)[key] for key in ("link", "second", "board")] == ["silent", None, None]
    clock.now = 3
    feed.take(Samples(0, 1, 0, CODES[0, 0]))
    assert [feed.update(0)[key] for key in ("link", "second")] == ["live", None]
    play(feed, [2])
    feed.take(Samples(0, 5, 300, CODES[0, 0]))  # the samples go on, and the decisions do not
    assert feed.update(0)["second"] is None
    play(feed, [6])
    assert feed.update(0)["second"]
    feed.take(status(Flag.LEAD_OFF, ("RA",)))
    assert feed.update(0)["second"] is None and feed.update(0)["board"]["trouble"] == "electrode off: RA"


def test_rates_and_measurements_follow_the_converters_true_rate(feed):
    for rate_hz in (510, 510, 470):  # one is spoiled
        feed._link.pace.take(dataclasses.replace(status(), rate_hz=rate_hz))
    play(feed, range(10))
    update, snapshot = feed.update(0), feed.snapshot()
    assert (update["board"]["sampling_hz"], update["second"]["heart_rate_bpm"]) == (510, 73)
    true, nominal = (Frozen(dataclasses.replace(snapshot, fs=fs)).measurements for fs in (snapshot.fs, 500))
    assert true.heart_rate_bpm / nominal.heart_rate_bpm == pytest.approx(1.02, abs=0.008)


def test_the_boards_clock_may_wrap_or_start_again():
    timeline, gaps = Timeline(), []
    for second, offset, now in [(65535, 490, 0), (0, 0, 0), (1, 0, 1), (0, 0, 6), (30_000, 0, 8)]:
        events = timeline.take(Samples(0, second, offset, CODES[0, 0]), now)
        gaps += [each.length for each in events if isinstance(each, Gap)]
    assert gaps == [490, 2500, 1000]


def test_memory_stays_flat_over_an_hour(feed):
    """Tracing is slow, so it watches the last minutes; the sizes of the containers cover the rest."""

    def sizes():
        gc.collect()
        return len(gc.get_objects()), [
            len(value) for value in vars(feed).values() if hasattr(value, "__len__")
        ]

    play(feed, range(100))
    objects, lengths = sizes()
    play(feed, range(100, 3480))
    tracemalloc.start()
    play(feed, range(3480, 3600))
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert grown < 50_000 and sizes()[0] < objects + 200 and sizes()[1] == lengths


def test_a_page_that_falls_behind_skips_ahead(feed):
    async def scenario(client):
        async with client.ws_connect("/live") as slow, client.ws_connect("/live") as confused:
            await confused.send_str("nonsense")
            play(feed, range(30))
            await slow.send_str("0")
            update = await slow.receive_json()
            assert update["start"] == 10_000 and len(update["leads"][0]) == WINDOW

    visit(feed, scenario)


def test_the_printout_is_frozen_and_its_title_is_text(feed):
    title = r"<b>$\alpha$</b> (Jo) & \n"

    async def scenario(client):
        assert (await client.post("/freeze")).status == 400
        play(feed, range(12))
        name = (await (await client.post("/freeze")).json())["name"]
        for second in range(12, 23):
            feed.take(Samples(0, second, 0, 0 * CODES[0, 0]))
        response = await client.get(f"/printout/{name}.pdf", params={"lead": "V2", "title": title})
        text = pymupdf.open(stream=await response.read())[0].get_text()
        assert title in text and "72 bpm" in text and "sinus" in text and text.split().count("V2") == 2
        assert (await client.get(f"/printout/{name}.pdf?lead=V9")).status == 400
        assert (await client.get("/printout/00.pdf")).status == 404
        flat = (await (await client.post("/freeze")).json())["name"]
        assert (await client.get(f"/printout/{flat}.svg")).status == 200

    visit(feed, scenario)


def test_recording_from_the_page(feed, tmp_path):
    async def scenario(client):
        for seconds in (range(3), range(3, 4)):
            await client.post("/record/start")
            play(feed, seconds)
            assert feed.update(0)["recording_s"] == len(seconds)
            await client.post("/record/stop")
        first, second = feed.recordings
        assert feed.update(0)["saved"] == second
        (tmp_path / "got.edf").write_bytes(await (await client.get(f"/recordings/{first}")).read())
        assert np.allclose(
            read_lead(tmp_path / "got.edf", lead="V1", rate=None), ECG["V1"][:1500], atol=0.002
        )
        (tmp_path / "recordings" / "other.edf").touch()
        assert (await client.get("/recordings/other.edf")).status == 404

    visit(feed, scenario)


def test_host_and_origin_are_checked(feed):
    async def scenario(client):
        own = f"http://127.0.0.1:{client.port}"
        page = await client.get("/", headers={"Host": f"localhost:{client.port}"})
        assert page.status == 200 and "default-src 'self'" in page.headers["Content-Security-Policy"]
        for host in ("elsewhere.invalid", "localhost.invalid", "192.0.2.1", "[", ""):
            assert (await client.get("/", headers={"Host": host})).status == 403
        for origin in ("http://elsewhere.invalid", "null", "http://127.0.0.1:1"):
            assert (await client.post("/record/start", headers={"Origin": origin})).status == 403
            with pytest.raises(WSServerHandshakeError):
                await client.ws_connect("/live", origin=origin)
        assert feed.update(0)["recording_s"] is None
        assert (await client.post("/record/stop", headers={"Origin": own})).status == 200

    visit(feed, scenario)


def test_the_local_network_needs_the_token(feed):
    access = Access.choose(lan=True, address="127.0.0.1")

    async def scenario(client):
        for path in ("/", "/?token=", "/?token=wröng", "/static/monitor.js", "/live", "/recordings/x"):
            assert (await client.get(path)).status == 403
        assert (await client.post("/freeze")).status == 403
        query = {"token": access.token}
        assert (await client.get("/", params=query, headers={"Host": "elsewhere.invalid"})).status == 403
        assert (await client.get("/", params=query, headers={"Host": "192.0.2.1:8750"})).status == 200
        cookie = (await client.get("/", params=query)).headers["Set-Cookie"]
        assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
        assert (await client.get("/static/monitor.js")).status == 200
        assert (
            await client.post("/record/start", headers={"Origin": "http://elsewhere.invalid"})
        ).status == 403

    visit(feed, scenario, access)
    link, *picture = invitation(access, 8750).splitlines()
    assert link == f"http://127.0.0.1:8750/?token={access.token}" and len(picture) > 10


def test_only_the_flag_opens_the_network():
    assert Access.choose(lan=False) == Access("127.0.0.1", None)
    assert Access.choose(lan=True).token != Access.choose(lan=True).token
    with pytest.raises(InputError, match="--lan"):
        Access.choose(lan=False, address="0.0.0.0")
