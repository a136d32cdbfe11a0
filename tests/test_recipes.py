"""Runs docs/recipes.md."""

import re
import shlex
import shutil

import duckdb

from tests.conftest import ROOT, SAMPLES


def test_every_recipe_gives_an_answer(sniffer, tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    answers = []
    for kind, code in re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/recipes.md").read_text("utf-8"), re.S):
        if kind == "sh":
            assert sniffer(*shlex.split(code)[1:]).code == 0
        elif kind == "sql":
            answers.append(duckdb.sql(code).fetchall())
        else:
            exec(code, names := {})
            answers.append(list(names["result"].dropna().items()))
    assert len(answers) == 6 and all(answers)
    assert ("timeout.ccs", "charger", 1) in answers[0]
    assert (("charger", "timeout.ccs"), 1) in answers[4]
