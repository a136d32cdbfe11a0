"""What Windows does otherwise, imitated, so that it is tested on every system."""

import os
import shutil
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import click.core
import pytest

from sniffer import analyze
from sniffer.capture.source import ReadNotes
from sniffer.cli import live, main, terminal
from sniffer.logs import open_log
from sniffer.tap.process import Tap
from tests.charges import Charge
from tests.conftest import SAMPLES
from tests.logs import Log
from tests.trace.rig import new_recording


def test_ctrl_c_in_the_wait_for_the_capture_process_is_not_its_death():
    pipe = Mock(**{"recv.side_effect": [InterruptedError(), "its ending"]})
    assert Tap._next(SimpleNamespace(_results=pipe)) == "its ending"


def test_brackets_in_a_name_are_no_pattern(tmp_path, monkeypatch):
    shutil.copy(SAMPLES / "good.blf", log := tmp_path / "can[1].blf")
    shutil.copy(SAMPLES / "no_cts.blf", tmp_path / "can1.blf")
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(terminal, "use_utf8", lambda: None)
    monkeypatch.setattr(sys, "argv", ["sniffer", "check", str(log)])
    with pytest.raises(SystemExit, match="0"):
        main.main()


def test_a_virus_scanner_that_holds_a_file_for_a_second_loses_no_export(sniffer, tmp_path, monkeypatch):
    slept_s, real = [], Path.replace

    def replace(path, target):
        if sum(slept_s) < 1:
            raise PermissionError(13, "Access is denied")
        return real(path, target)

    monkeypatch.setattr(time, "sleep", slept_s.append)
    monkeypatch.setattr(Path, "replace", replace)
    assert sniffer("export", SAMPLES / "no_cts.blf", "--format", "csv", "-o", tmp_path).code == 0


def test_a_reader_keeps_no_part_of_a_recording_open(tmp_path, monkeypatch):
    recording = new_recording(tmp_path)
    recording.add(Charge(seconds=1).frames())
    recording.save()
    files, real = [], Path.open
    monkeypatch.setattr(Path, "open", lambda *given: files.append(real(*given)) or files[-1])
    batches = open_log(tmp_path)[0].read(ReadNotes())
    assert len(next(batches)) and files and all(file.closed for file in files)


def test_a_message_that_is_named_like_a_device_gets_another_folder(sniffer, tmp_path):
    (dbc := tmp_path / "m.dbc").write_text(
        'VERSION ""\nBU_: A\nBO_ 2147483939 AUX: 1 A\n SG_ x : 0|8@1+ (1,0) [0|0] "" A\n'
    )
    log = Log().frame(0, 0x123, "07").write(tmp_path / "a.log")
    sniffer("export", log, "--dbc", dbc, "-o", tmp_path / "trace")
    assert [path.name for path in (tmp_path / "trace/signals/m").iterdir()] == ["AUX_"]
    assert analyze(log, dbc=[dbc]).signals("AUX")["x"].tolist() == [7]


def test_a_printed_command_has_the_quotes_of_cmd(monkeypatch):
    monkeypatch.setattr(live, "sys", SimpleNamespace(platform="win32"))
    assert [live._quoted(Path(name)) for name in ("记录", "7 号桩")] == ["记录", '"7 号桩"']
