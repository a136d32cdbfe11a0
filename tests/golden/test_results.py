import shutil
import subprocess

import pytest

from tests.conftest import ROOT, SAMPLES
from tests.golden.results import FILES, FOLDER, text_of
from tools import verdict_diff

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", FILES)
def test_no_result_has_changed(name):
    kept = (FOLDER / name).read_text("utf-8")
    assert text_of(name) == kept, "if that is meant, run: python -m tests.golden.results"


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_diff_between_a_commit_and_the_working_tree(tmp_path, monkeypatch, capsys):
    for name in ("sniffer", "dbc"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for command in ("init", "add sniffer dbc", "-c user.name=a -c user.email=a@example.org commit -m a"):
        subprocess.run(["git", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    for path in (tmp_path / "sniffer").rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"No fault was found.", b"All is well."))
    monkeypatch.setattr(verdict_diff, "ROOT", tmp_path)
    assert verdict_diff.main([str(SAMPLES / "good.blf"), str(SAMPLES / "no_cts.blf")]) == 1
    name, _, old, new, *_, total = capsys.readouterr().out.splitlines()
    assert name.endswith("good.blf") and total == "1 of 2 logs differ"
    assert old.endswith("No fault was found.") and new.endswith("All is well.")
