"""Promises about the project as a whole."""

import ast
import re
import shutil

import pytest

from sniffer.wording import english
from tests.capture.reading import Read
from tests.conftest import ROOT, SAMPLES
from tools import generate

SOURCES = sorted((ROOT / "sniffer").rglob("*.py"))
TEXTS = generate.texts()


@pytest.mark.parametrize("name", TEXTS)
def test_generated_text_is_current(name):
    assert (ROOT / name).read_bytes() == TEXTS[name].encode(), "run: python -m tools.generate"


@pytest.mark.parametrize("name", generate.SAMPLES)
def test_a_sample_is_what_the_simulator_writes(tmp_path, name):
    generate.write_sample(tmp_path, name)
    ours, kept = Read(tmp_path / name), Read(SAMPLES / name)
    # Jitter and noise come from numpy's generator, which may change between its releases.
    assert (sorted(ours.ids), ours.time_us[0]) == (sorted(kept.ids), kept.time_us[0]), (
        "run: python -m tools.generate"
    )


def test_nothing_can_open_a_bus():
    """python-can is used for its file writers alone."""
    used = set()
    for path in SOURCES:
        tree = ast.parse(path.read_text("utf-8"))
        modules = [
            alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names
        ]
        sources = [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        assert not [name for name in modules + sources if name.split(".")[0] in ("socket", "serial")]
        assert not [name for name in modules + sources if name.startswith("can.")] and "can" not in sources
        if "can" in modules:
            used |= set(re.findall(r"\bcan\.(\w+)", ast.unparse(tree)))
    assert used == {"ASCWriter", "BLFWriter", "CanutilsLogWriter", "Message"}


def test_every_wording_that_a_rule_names_exists():
    rules = "".join(
        path.read_text("utf-8") for path in SOURCES if "analysis" in path.parts and path.stem != "catalog"
    )
    named = set(re.findall(r'"((?:timeout|sequence|format|transport|value|fault|capture)\.[a-z_.]+)"', rules))
    assert len(named) > 15
    assert named <= english.FINDINGS.keys()


def test_links_in_the_docs_lead_somewhere():
    pages = [ROOT / "README.md", SAMPLES / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [
        (page, link) for page in pages for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    ]
    assert len(links) > 10
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", ["python.md", "trace.md"])
def test_python_examples_run(sniffer, tmp_path, monkeypatch, capsys, page):
    shutil.copytree(SAMPLES, tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    sniffer("export", "samples/good.asc", "-o", "trace")
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)
    exec(example, {})
    assert "completed" in capsys.readouterr().out


def test_the_readme_shows_what_check_prints(sniffer, monkeypatch):
    monkeypatch.chdir(ROOT)
    (shown,) = re.findall(
        r"\$ sniffer check -v \S+\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL
    )
    assert shown.split() == sniffer("check", "-v", "samples/ccs_timeout.asc").out.replace("\\", "/").split()
