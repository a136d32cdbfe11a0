"""Measuring, filtering on values, the cursor of the plots, saving, and the list of charges."""

import pytest

from sniffer import analyze
from sniffer.cli import places
from sniffer.cli.saving import save_charge
from sniffer.language import speaking
from sniffer.logs import Settings, open_log
from sniffer.watch.monitor import read_at_once
from tests.charges import Charge
from tests.tui.test_screens import BROKEN, LARGE, in_a_loop, viewing, watching

pytestmark = pytest.mark.slow


@in_a_loop
async def test_the_time_since_the_last_and_between_two_rows():
    async with viewing(Charge(periods={"CCS": 0.051})) as user:
        await user.sees("COMPLETED")
        await user.press("2 m", "Every message")
        await user.type("f", "ccs", "51.0 voltage=400.0V")
        await user.press("x down down down", "+153.0 ms")


@in_a_loop
async def test_a_filter_on_values_and_one_that_has_no_effect():
    log = Charge().send(5.001, "CCS", "A0 0F 10 0E 00 00 FD").send(6.001, "BCS", "A0 0F 10 0E 4F 11 32 0A 00")
    async with viewing(log) as user:
        await user.sees("1/1")
        await user.press("2")
        await user.type("f", "CCS current > -50A", "current=-40.0A", "1 of 1")
        await user.type("f", "current>-50", "1 of 2")
        await user.press("m m", "Every frame", "of 6")
        await user.type("f", "mode=constant_current", "of 161")
        await user.type("f", "curent<0", "no signal 'curent'; try current")
        await user.type("f", "soc<full", "soc cannot be compared with 'full'")
        await user.type("f", "BEM BCL", "no message here is 'bem'")


@in_a_loop
async def test_the_cursor_starts_at_the_cause_reads_values_and_goes_to_its_frames():
    last_output = BROKEN.session()["evidence"][0]
    async with viewing(BROKEN) as user:
        await user.sees("FAILED")
        await user.press("3", f"{last_output['time_s']:.3f} s", "output 100 A")
        await user.press("up up pagedown pagedown", "demand 100 A output -")
        await user.press("home s down down down down", "Signals")
        await user.press("enter", "CCS Output current, A", "current -100 A")
        await user.press("enter", "Every message", f"▌ {last_output['frame']} ")


@in_a_loop
async def test_timing_foreign_ids_and_the_place_of_a_signal():
    log = Charge().frame(3, 0x18FF0001, "01").frame(4, 0x18FF0002, "02").frame(9, 0x18FF0001, "01")
    async with viewing(log, LARGE) as user:
        await user.sees("COMPLETED")
        await user.press("5", "Bus load", "BCL 161 50 50.0 50.0 50.0 0", "BRM bms C1")
        await user.press("2", "2 other ids 3 18FF0001 18FF0002")
        await user.type("slash", "voltage_demand", "3-4 B8 0B Current demand -100.0 A")


@in_a_loop
async def test_chinese_at_80_columns_shows_values_and_keeps_help_and_quit():
    with speaking("zh"):
        async with viewing(Charge()) as user:
            await user.sees("正常完成")
            await user.press("2", "3.7V -250.2A 55.4kWh", "? 帮助 q 退出")


@in_a_loop
async def test_the_verdict_is_copied_and_the_charge_saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = (Charge(seconds=1) + BROKEN.retimed(lambda time_s: time_s + 100)).write(tmp_path / "a.log")
    async with viewing(path, save=save_charge) as user:
        await user.sees("▌ 2")
        await user.press("enter y r w", "2/2")
        await user.app.workers.wait_for_complete()
        assert user.app.clipboard.startswith("a.log, Charge 2: FAILED, blame: charger\nFailed after")
    assert (tmp_path / "a-charge2.html").read_text("utf-8").count("<article") == 1
    assert analyze(*tmp_path.glob("*.asc")).sessions.outcome.tolist() == ["failed"]


@in_a_loop
async def test_after_the_start_screen_a_report_goes_to_the_documents_in_its_language(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(places, "documents_folder", lambda: tmp_path / "documents")
    with speaking("zh"), places.saving_to_documents():
        async with viewing(BROKEN.write(tmp_path / "a.log"), save=save_charge) as user:
            await user.sees("失败")
            await user.press("r")
            await user.app.workers.wait_for_complete()
    assert "责任方：充电机" in (tmp_path / "documents/a-charge1.html").read_text("utf-8")


@in_a_loop
async def test_the_charges_of_several_logs_can_be_sorted(tmp_path):
    logs = {
        "a": (1_620_400_000, Charge(seconds=1)),
        "b": (1_620_300_000, Charge(seconds=2)),
        "c": (1_620_500_000, BROKEN),
    }
    paths = [log.write(tmp_path / f"{name}.log", start_s) for name, (start_s, log) in logs.items()]
    captures = [open_log(path, Settings(timezone="UTC"))[0] for path in paths]
    async with watching((update for each in captures for update in read_at_once(each)), LARGE) as user:
        await user.sees(
            "3 charges, as read", "▌ 3 2021-05-08 18:53:20", "c.log the charger stopped sending CCS"
        )
        await user.press("s", "by date", "▌ 2 2021-05-06")
        await user.press("s", "by outcome", "▌ 3 ")
        await user.press("down enter 2", "Charge 1 of 3", "15:06:40.000 0.000")
        await user.type("slash", "@15:06:41.5", "Every message", "15:06:41.5")
