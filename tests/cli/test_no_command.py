"""`sniffer LOG`, and `sniffer` alone."""

import shutil
import sys

import pytest

from sniffer import windows
from sniffer.cli import bilingual, main, terminal
from sniffer.tui.start import StartApp
from tests.conftest import SAMPLES


def test_without_a_terminal_plain_sniffer_prints_its_help(sniffer):
    assert sniffer().err == sniffer("--help").out


def test_a_log_is_viewed_and_a_slip_is_no_log(sniffer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for log in (shutil.copy(SAMPLES / "good.asc", "plain"), "missing.asc"):
        assert sniffer(log) == sniffer("view", log)
    assert "No such command 'chekc'" in sniffer("chekc", "plain").err


def test_the_start_screen_comes_back_with_the_error(sniffer, monkeypatch):
    picks, seen = [["check", "missing.asc"], ["demo", "--no-tui", "--speed", "1000"], None], []

    def run(app):
        seen.append((app._state.has_failed, " ".join(app._state.remarks)))
        return picks.pop(0)

    monkeypatch.setattr(StartApp, "run", run)
    monkeypatch.setattr(terminal, "is_interactive", lambda: len(seen) == 0)
    assert sniffer().code == 0
    assert [has_failed for has_failed, _ in seen] == [False, True, False]
    assert "missing.asc" in seen[1][1] and "missing.asc" not in seen[2][1]


def test_a_window_that_would_close_waits_until_its_error_is_read(monkeypatch, capsys):
    asked = []
    monkeypatch.setattr("builtins.input", asked.append)
    monkeypatch.setattr(windows, "closes_with_process", lambda: True)
    monkeypatch.setattr(terminal, "is_interactive", lambda: True)
    monkeypatch.setattr(terminal, "use_utf8", lambda: None)
    monkeypatch.setattr("os.environ", {"LANG": "zh_CN"})
    monkeypatch.setattr(sys, "argv", ["sniffer", "missing.asc"])
    with pytest.raises(SystemExit, match="2"):
        main.main()
    assert "没有此文件" in capsys.readouterr().err and asked == ["按 Enter 关闭此窗口。"]


@pytest.mark.parametrize(
    ("number", "language"), [(0x0804, "zh"), (0x0404, "zh"), (0x0409, "en"), (0x0411, "en")]
)
def test_the_language_of_windows_chooses(monkeypatch, number, language):
    class Kernel:
        GetUserDefaultUILanguage = GetUserDefaultLangID = staticmethod(lambda: number)

    monkeypatch.setattr(windows, "_library", lambda _: Kernel)
    monkeypatch.setattr("os.environ", {})
    assert bilingual.system_language() == language
