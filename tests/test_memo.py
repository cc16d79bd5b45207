from ecgate.common.memo import remembered


def test_a_result_stands_until_an_argument_or_a_source_changes_or_its_file_is_damaged(monkeypatch, tmp_path):
    monkeypatch.setenv("ECGATE_CACHE", str(tmp_path / "cache"))
    (sources := tmp_path / "sources").mkdir()
    calls = []

    def doubled(text, x):
        (sources / "a.py").write_text(text)
        return remembered("doubles", [sources])(lambda x: calls.append(x) or 2 * x)(x)

    assert [doubled("a", 1), doubled("a", 1), doubled("a", 2), doubled("b", 1)] == [2, 2, 4, 2]
    assert calls == [1, 2, 1]
    for path in (tmp_path / "cache" / "doubles").iterdir():
        path.write_text("")
    assert doubled("b", 1) == 2 and len(calls) == 4
