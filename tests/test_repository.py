"""Promises about the project as a whole."""

import ast
import re
import shutil

import pytest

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


def test_one_place_makes_a_bus_and_nothing_asks_it_to_send():
    """`tests/tap` shows that the bus made there refuses to send, and which bytes reach an adapter."""
    users, sends = set(), set()
    for path in SOURCES:
        name, source = path.relative_to(ROOT / "sniffer").as_posix(), path.read_text("utf-8")
        assert not re.search(r"(?<!`)(?<!`can\.)\b(can\.(interface\.)?Bus|Notifier)\b", source), name
        if re.search(r"^\s*(import|from) (can|socket|serial)\b", source, re.MULTILINE):
            users.add(name)
        calls = (node.func for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
        sends |= {
            ast.unparse(call)
            for call in calls
            if getattr(call, "attr", "") in ("send", "send_periodic", "sendall")
        }
    assert {name for name in users if not name.startswith("tap/")} == {
        "simulation/log_writer.py",
        "capture/mf4.py",
        "capture/collector.py",
        "capture/messages.py",
        "api/listener.py",
        "api/reading.py",
        "convert/vector.py",
    }
    # A pipe between two processes, and the simulator's list of frames.
    assert sends == {"self._results.send", "self.send", "script.send", "self.script.send"}


def test_links_in_the_docs_lead_somewhere():
    pages = [*ROOT.glob("README*.md"), SAMPLES / "README.md", *(ROOT / "docs").glob("*.md")]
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
    example, *tests = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)
    exec(example, {})
    assert "completed" in capsys.readouterr().out
    for test in tests:
        exec(test, names := {})
        names["test_the_bms_completes_a_charge"]()


@pytest.mark.parametrize("page", ["README.md", "README.zh-CN.md"])
def test_the_readme_shows_what_check_prints(sniffer, monkeypatch, page):
    monkeypatch.chdir(ROOT)
    ((command, shown),) = re.findall(
        r"\$ sniffer (check .*?)\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL
    )
    assert "".join(shown.split()) == "".join(sniffer(*command.split()).out.replace("\\", "/").split())
