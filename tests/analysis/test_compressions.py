"""Compressions from a table."""

import pytest
from ecgate import api
from ecgate.analysis.compressions import Compressions
from ecgate.records.synthetic import synthesize


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_text(text, encoding)
        return tmp_path / "a.csv"

    return write


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("record,event,start_s,end_s\nb,compressions,0,9\na,shock,0,0\na,compressions,1.2,3.4\n", 1),
        ("1.2,3.4\n", 1),
        ("# by hand\n1.2  3.4 110\n\n", 110),
        ('"Start (s)";"End (s)";"Rate (1/min)"\r\n1,2;3,4;109,6\r\n', 110),
        ("onset\tduration\ttrial_type\n1.2\t2.2\tCPR\n0\tn/a\tnote\n", 1),
        ("end,start,rate\n3.4,1.2,200\n", 1),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_layouts(table, text, word, encoding):
    assert Compressions.read(table(text, encoding)).words("a", 4).tolist() == [-1, word, word, -1, -1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a,b\n1,2\n", "no columns"),
        ("start,end\n1,2\n5,3\n", "line 3"),
        ("start,end\n1,nan\n", "line 2"),
        ("start,end\n1\n", "line 2"),
        ("event,start,end\nmassage,1,2\n", "no row"),
    ],
)
def test_refusals(table, text, cause):
    with pytest.raises(api.InputError, match=f"a.csv.*{cause}"):
        Compressions.read(table(text))


def test_a_record_that_is_not_listed_is_left_to_the_ecg(table, caplog):
    assert Compressions.read(table("record,start,end\nb,1,2\n")).words("a", 4) is None
    assert "does not list it" in caplog.text


def test_the_core_is_told(table):
    signal = synthesize([("sinus", 40)]).signal
    told = api.analyze(signal, 250, compressions=[(10, 20, 110)])
    assert [s["t"] for s in told.seconds if s["compressions"]] == list(range(11, 21))
    assert [s["compressions_per_minute"] for s in told.seconds[9:11]] == [None, 110]
    assert told.seconds[15]["heart_rate_bpm"] is None and [e["kind"] for e in told.events] == ["compressions"]
    path = table("record,start,end,rate\na,10,20,110\nb,0,5,\n")
    assert api.analyze(signal, 250, compressions=path, record="a").seconds == told.seconds
    with pytest.raises(api.InputError, match="several records"):
        api.analyze(signal, 250, compressions=path)
