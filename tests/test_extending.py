"""The recipes of docs/architecture.md, tried on a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.charges import Charge
from tests.conftest import ROOT
from tests.logs import Log, found
from tests.protocols.test_v2 import CHARGING


@pytest.fixture
def copy(tmp_path):
    for name in ("sniffer", "dbc"):
        shutil.copytree(ROOT / name, tmp_path / name)
    return tmp_path


def session_by(copy, log):
    command = [sys.executable, "-m", "sniffer", "check", "--json", log.write(copy / "a.log")]
    ran = subprocess.run(command, cwd=copy, env=os.environ | {"PYTHONPATH": str(copy)}, capture_output=True)
    assert ran.stdout, ran.stderr.decode()
    return json.loads(ran.stdout)["captures"][0]["sessions"][0]


def test_the_example_of_a_rule_needs_only_its_file(copy):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text("utf-8"), re.S)
    (copy / "sniffer/analysis/rules/value/cold.py").write_text(example, "utf-8")
    # The coldest cell has -10 °C.
    session = session_by(copy, Charge(data={"BSM": "42 4B 01 28 1B 00 D0"}))
    assert found(session, "value.cold") == [("value.cold", "warning", "bms")]


def test_a_timer_added_to_the_table_of_27930_2_gives_its_finding(copy):
    table, output = copy / "sniffer/protocols/v2/__init__.py", 'Event("PGI76")'
    timer = f'(Timer("B1", Party.BMS, {output}, 2, {output}, None, ""),)'
    table.write_text(table.read_text("utf-8").replace("...] = ()", f"...] = {timer}"), "utf-8")
    log = Log.parse(CHARGING).without(lambda time_s, _, data: time_s > 4 and data[0] == 0x76)
    assert found(log.session(), "timeout") == []
    assert found(session_by(copy, log), "timeout") == [("timeout.pgi76", "error", "charger")]
