"""The manual's Python examples run, and use only the public API."""

import ast
import re
from pathlib import Path

import pytest

import analyzer

DOCS = Path(__file__).parents[1] / "docs"
# These pages' examples are run by other tests, or are for maintainers.
ELSEWHERE = {"architecture.md", "python.md", "remote-control.md"}
EXAMPLES = {
    f"{page.stem}-{number}": code
    for page in sorted(DOCS.glob("*.md"))
    if page.name not in ELSEWHERE
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))
    if "import" in code
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs_on_the_public_api(name, hacktv, tmp_path, monkeypatch):
    for node in ast.walk(ast.parse(EXAMPLES[name])):
        assert not isinstance(node, ast.ImportFrom)
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "analyzer":
            assert node.attr in analyzer.__all__
    monkeypatch.chdir(tmp_path)
    Path("pal.s16").write_bytes(hacktv(frames=2).read_bytes())
    exec(EXAMPLES[name], {})


def test_a_picture_has_the_colours_of_the_bars(hacktv):
    rgb = analyzer.picture(hacktv(frames=2), rate=27e6).astype(float)
    assert rgb.shape == (576, 720, 3)
    bars = rgb[100, 45::90] / rgb[100, 45].mean() > 0.4
    assert ["".join(map(str, bar.astype(int))) for bar in bars] == [
        *("111", "110", "011", "010", "101", "100", "001", "000")
    ]
