import re
from pathlib import Path

import pytest
from ecgate import api

ROOT = Path(__file__).parents[1]
API_PAGE = (ROOT / "docs" / "python.md").read_text()
EXAMPLES = dict(re.findall(r"## (.*)\n\n```python\n((?s:.*?))```", API_PAGE))


@pytest.mark.parametrize("title", EXAMPLES)
def test_example_runs(title, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "assert" in EXAMPLES[title]
    exec(EXAMPLES[title], {})


def test_every_public_name_is_documented():
    assert len(EXAMPLES) == 5
    assert [name for name in api.__all__ if f"`{name}" not in API_PAGE] == []


@pytest.mark.parametrize(
    "page",
    [
        ROOT / "README.md",
        ROOT / "CONTRIBUTING.md",
        *sorted(ROOT.glob("examples/**/README.md")),
        *sorted(ROOT.glob("docs/*.md")),
    ],
    ids=lambda page: page.name,
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.parametrize(
    ("signal", "fs", "reason"),
    [
        ([0.0] * 999, None, "no sampling rate"),
        ([[0.0] * 999] * 2, 250, "one lead"),
        ("a.csv", 250, "use `read`"),
        ([], 250, "array"),
    ],
)
def test_a_wrong_array_is_refused(signal, fs, reason):
    with pytest.raises(api.InputError, match=reason):
        api.analyze(signal, fs)
