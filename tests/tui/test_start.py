"""The start screen, and the screens in Windows' old console."""

from contextlib import asynccontextmanager

import pytest

from sniffer import windows
from sniffer.language import speaking
from sniffer.tap.adapter import FoundAdapter
from sniffer.tui.start import StartApp, StartState
from tests.conftest import SAMPLES
from tests.test_no_english import leaks
from tests.tui.test_screens import SMALL, User, in_a_loop, viewing

pytestmark = pytest.mark.slow

FOUND = [FoundAdapter("slcan", "COM5", "CANable"), FoundAdapter("pcan", "PCAN_USBBUS1", "PCAN-USB")]


@asynccontextmanager
async def starting(folder, found=FOUND, **state):
    app = StartApp(StartState("en", folder, folder / "documents", **state), lambda: found)
    async with app.run_test(size=SMALL) as pilot:
        await User(pilot).sees("sniffer")
        yield User(pilot)


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ("4", "demo"),
        ("down down down enter", "demo"),
        ("1 l o enter 桩 enter", "view {}/logs/7号桩.asc"),
        ("1 l o enter down enter", "view {}/logs"),
        ("3 l o enter a s c enter", "live --follow {}/logs/7号桩.asc"),
        ("1 escape 4", "demo"),
    ],
)
@in_a_loop
async def test_each_choice_is_a_command_line(tmp_path, keys, line):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs/7号桩.asc").touch()
    async with starting(tmp_path) as user:
        await user.pilot.press(*keys.split())
    assert [word.replace("\\", "/") for word in user.app.return_value] == line.format(
        tmp_path.as_posix()
    ).split()


@in_a_loop
async def test_a_path_that_is_dropped_on_the_window_opens(tmp_path):
    async with starting(tmp_path) as user:
        await user.press("1", "paste a path")
        user.app.screen.query_one("Input").value = f'"{SAMPLES / "good.asc"}"'
        await user.pilot.press("enter")
    assert user.app.return_value == ["view", str(SAMPLES / "good.asc")]


@in_a_loop
async def test_an_adapter_is_picked_beside_the_warning_and_never_may_acknowledge(tmp_path):
    async with starting(tmp_path) as user:
        await user.press("2", "slcan COM5 CANable", "1,000 V", "250 kbit/s")
        await user.press("b down", "125 kbit/s")
        await user.pilot.press("enter")
    assert " ".join(user.app.return_value) == "live -b 125000 -i pcan -c PCAN_USBBUS1"


@in_a_loop
async def test_in_chinese_with_an_error_that_stays(tmp_path):
    with speaking("zh"):
        async with starting(tmp_path, [], remarks=["[b]没有此文件"], has_failed=True) as user:
            for keys, text in (("down", "[b]没有此文件"), ("2", "没有找到"), ("escape 1", "粘贴路径")):
                await user.press(keys, text)
                assert leaks(user.screen) == []


@in_a_loop
async def test_the_old_console_gets_no_sign_whose_width_depends_on_its_font(monkeypatch):
    monkeypatch.setattr(windows, "is_old_console", lambda: True)
    async with viewing(SAMPLES / "ccs_timeout.asc") as user:
        await user.sees("FAILED")
        for key in ("1", "2", "3", "4", "5", "question_mark"):
            await user.press(key)
            await user.pilot.pause()
            assert {sign for sign in user.screen if not sign.isascii()} == set()
