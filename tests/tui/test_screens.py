"""The screens, driven by real keys."""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import wraps
from itertools import count
from pathlib import Path
from queue import SimpleQueue

import numpy as np
import pytest
from textual import events

from sniffer.analysis.options import AnalysisOptions
from sniffer.capture.frames import ERROR
from sniffer.capture.source import Clock, Flaw, Gap
from sniffer.errors import SnifferError
from sniffer.language import speaking
from sniffer.logs import open_log
from sniffer.tap.health import Health, ListenOnly, Symptom
from sniffer.tui.app import SnifferApp
from sniffer.tui.findings import FindingsPane
from sniffer.tui.footer import CHINESE
from sniffer.tui.messages import MessagesPane
from sniffer.tui.overview import OverviewPane
from sniffer.tui.plots import PlotsPane
from sniffer.watch import view_model
from sniffer.watch.analysis_thread import AnalysisThread
from sniffer.watch.monitor import Monitor, read_at_once
from sniffer.watch.replay import Replay
from tests.charges import DATA, Charge, reporting
from tests.conftest import SAMPLES, shared
from tests.logs import Log
from tests.watch.following import batches, monitor_of, silence

pytestmark = pytest.mark.slow

SMALL, LARGE = (80, 24), (140, 40)
BROKEN = reporting(Charge(seconds=4).silenced("CCS", 3), 4.1, "BEM", "F0 F0 F1 FC")
HEALTH = Health(ListenOnly.REQUESTED, Clock.UTC, 250_000)


def in_a_loop(test):
    @wraps(test)
    def run(*arguments, **options):
        asyncio.run(test(*arguments, **options))

    return run


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def lines(self):
        return [" ".join(strip.text.split()) for strip in self.app.screen._compositor.render_strips()]

    @property
    def screen(self):
        return "\n".join(self.lines)

    async def sees(self, *texts):
        for _ in range(400):
            if all(text in self.screen for text in texts):
                return
            await asyncio.sleep(0.03)
        pytest.fail(f"{[text for text in texts if text not in self.screen]} not in:\n{self.screen}")

    async def press(self, keys, *texts):
        await self.pilot.press(*keys.split())
        await self.sees(*texts)

    async def type(self, key, text, *texts):
        await self.pilot.press(key, "ctrl+u", *text, "enter")
        await self.sees(*texts)


@asynccontextmanager
async def watching(updates, size=SMALL, name="log", **options):
    analysis = AnalysisThread(updates)
    async with SnifferApp(analysis, name, **options).run_test(size=size) as pilot:
        yield User(pilot)


def viewing(log, size=SMALL, **options):
    return watching(
        read_at_once(
            log.capture() if isinstance(log, Log) else open_log(log)[0], AnalysisOptions(with_timing=True)
        ),
        size,
        **options,
    )


@pytest.mark.parametrize("size", [SMALL, LARGE])
@in_a_loop
async def test_the_overview_has_verdict_phases_values_limits_and_identity(size):
    async with viewing(BROKEN, size) as user:
        await user.sees(
            "FAILED, blame: charger",
            "The charger stopped sending CCS",
            "GB/T 27930-2015",
            "handshake recognition configuration charging end",
            "1.1 s",
            "Voltage 426.1 V 400.0 V* 400.0 V",
            "Current 100.0 A 100.0 A* 100.0 A",
            "50 %",
            "Max voltage 950.0 V 426.1 V",
            "VIN LTESTVEHICLE00001",
            "timeout.ccs (charger)",
            "q Quit",
        )
        before = user.app.theme
        await user.press("t", "FAILED")
        assert user.app.theme != before
        await user.press("question_mark", "Pick a charge")
        await user.press("end", "cannot be trusted")
        await user.press("escape", "Newest findings")
        await user.pilot.press("q")
    assert user.app.return_code == 0


@in_a_loop
async def test_enter_on_a_finding_goes_to_its_frames():
    last_output, report = (finding := BROKEN.session()["findings"][0])["frames"]
    async with viewing(BROKEN) as user:
        await user.sees("FAILED")
        await user.press("4", f"measured {finding['measured']}", "clause 10.3.3")
        await user.press("enter", "Every frame", f"▌ *{last_output} ")
        await user.press("e", f"▌ *{report} ", "081E56F4 F0 F0 F1 FC")
        await user.press("enter", "BEM: ", "!3 1-2 01b CCS timed out")


@in_a_loop
async def test_messages_fold_filter_search_and_show_their_transport():
    async with viewing(Charge(), LARGE) as user:
        await user.sees("COMPLETED")
        await user.press(
            "2", "<──── BCL ───── 161 8 s voltage_demand=426.1V current_demand=-100.0A", "1 of 19"
        )
        await user.type(
            "slash", "LTEST", "4 of 19", "Rated capacity 100.0 Ah", "49 bytes", "RTS: 49 bytes in 7 packets"
        )
        await user.type("f", "bcs", "filter: bcs", "1 of 1")
        await user.press("m", "Every message", "1 of 33")
        await user.press("end up", "32 of 33")
        await user.press("m", "Every frame", "of 165", "CTS: send 2 from packet 1")
        await user.press("escape m", "Summary", "161 50 ms")
        await user.type("slash", "#30", "Every frame", "▌ 30 ")
        await user.type("slash", "ready=ready", "▌ 32 ", "CRO: ")
        await user.press("n", "▌ 30 ")
        await user.press("N", "▌ 32 ")
        await user.type("slash", "nowhere", "no row has 'nowhere'")
        await user.type("f", "nothing", "Nothing passes the filter")
        await user.press("m m m m end enter escape", "▌")


@in_a_loop
async def test_a_million_rows_scroll_at_once():
    frames = Log().frame(0, 0x181056F4, DATA["BCL"]).frames().take(np.zeros(1_000_000, int))
    frames = replace(frames, number=np.arange(1, 1_000_001), time_us=np.arange(1_000_000) * 50_000)
    async with watching(
        read_at_once(replace(Log().frame(0, 1, "").capture(), read=lambda _: iter([frames])))
    ) as user:
        await user.sees("INCOMPLETE")
        await user.press("2 m end", "▌ 1000000 49999.950", "1,000,000 of 1,000,000")
        await user.type("slash", "@25000", "▌ 500001 25000.000")
        await user.press("pageup home", "▌ 1 0.000")


@in_a_loop
async def test_plots_one_at_a_time_and_all_at_once():
    async with viewing(SAMPLES / "ccs_timeout.asc") as user:
        await user.sees("FAILED")
        await user.press("3", "Charging current, A", "=== demand", "xxx measured", "│ error", "200")
        assert any("\u2800" < char <= "\u28ff" for char in user.screen)
        await user.press("b up up", "▄", "16 17 18 19 20")
        for title in ("SOC, %", "Temperature, °C", "Cell voltages, V", "Voltage, V"):
            await user.press("m", title)
    async with viewing(Charge(), LARGE) as user:
        await user.sees("COMPLETED")
        await user.press("3", "Voltage, V", "Charging current, A", "SOC, %", "Temperature, °C")
        assert "Cell voltages" not in user.screen


@in_a_loop
async def test_the_picker_opens_on_the_failed_charge_and_reads_a_dropped_one_again(monkeypatch):
    monkeypatch.setattr(view_model, "KEPT_FRAMES", 0)
    good = Charge(seconds=2)
    log = good + BROKEN.retimed(lambda time_s: time_s + 60) + good.retimed(lambda time_s: time_s + 120)
    async with viewing(log) as user:
        await user.sees("▌ 2 60", "FAILED, blame: charger", "3 120")
        await user.press("enter", "2/3", "Max voltage 950.0 V")
        await user.press("c up enter", "1/3", "target SOC", "Max voltage 950.0 V")
        await user.press("2", "▌ 1 0.000")


@in_a_loop
async def test_a_tap_shows_its_health_follows_and_times_out_in_silence():
    log, waiting = Charge(), SimpleQueue()
    first, second, _ = (replace(batch, health=HEALTH) for batch in batches(log, [200, 300]))
    try:
        async with watching(monitor_of(log).follow(iter(waiting.get, None)), folder=Path("trace")) as user:
            waiting.put(replace(silence(4), health=replace(HEALTH, symptom=Symptom.NO_FRAMES)))
            await user.sees(
                "WAITING", "silence requested, not verified", "250 kbit/s", "check the wiring", "REC"
            )
            await user.press("3 4 2 m m", "No frames yet.")
            waiting.put(first)
            await user.sees("following · 200 of 200", "CHARGING")
            await user.press("up", "paused · 199 of 200")
            waiting.put(second)
            await user.sees("paused · 199 of 300")
            await user.press("p", "following · 300 of 300")
            waiting.put(replace(silence(1.5), health=HEALTH))
            await user.press("1", "TIMEOUT, silent for 1.5 s", "timeout.ccs")
            waiting.put(
                replace(
                    silence(0),
                    gaps=[Gap(Flaw.DISCONNECTED, 300)],
                    health=replace(HEALTH, lost_because="unplugged", disk_trouble="No space left"),
                )
            )
            await user.sees("NO ADAPTER", "The adapter is lost (unplugged)", "No space left")
            await user.sees("NOT HEARD", "silence not known")
    finally:
        waiting.put(None)


@in_a_loop
async def test_a_replay_pauses_and_changes_speed():
    replay = Replay()
    try:
        async with watching(replay.play(Charge(seconds=100).capture()), replay=replay) as user:
            await user.sees("REPLAY speed 1x")
            await user.press("space", "PAUSED")
            await asyncio.sleep(0.5)
            frames = user.app.model.sources[0].frames
            await user.press("minus plus plus plus plus plus plus", "speed 100x")
            await asyncio.sleep(0.3)
            assert user.app.model.sources[0].frames == frames
            await user.press("space", "REPLAY ENDED", "COMPLETED")
    finally:
        replay.stop()


@in_a_loop
async def test_text_from_the_bus_and_a_name_stay_text():
    vin = b"[/bad][b]$x[@c]AB".hex()
    log = Charge(data={"BRM": DATA["BRM"].replace(b"LTESTVEHICLE00001".hex(), vin)})
    async with viewing(log, LARGE, name="[/x]\x1b[31m充电.log") as user:
        await user.sees("VIN [/bad][b]$x[@c]AB", "[/x]\\x1b[31m充电.log")
        await user.press("2 down down down", "BRM: ")
        await user.type("f", "[/bad]", "filter: [/bad]")


@pytest.mark.parametrize(
    "log",
    [
        Log().frame(0, 0x123, "01", 0).frame(1, 4, "", ERROR).frame(2, 0x1CEB56F4, ""),
        BROKEN.retimed(lambda _: 5),
        Charge(2011, seconds=2, data={"BCL": "", "CCS": "FF FF", "BSM": "00"}),
    ],
)
@in_a_loop
async def test_odd_logs_go_through_every_screen_at_any_size(log):
    async with viewing(log, LARGE) as user:
        await user.sees(f"{len(log.rows)} frames")
        await user.press("2 end m end m end m end 3 m m up left 4 end enter 1", "Newest findings")
        await user.pilot.resize_terminal(20, 6)
        await user.press("2 3 4 1")
        await user.pilot.resize_terminal(*SMALL)
        await user.sees("Newest findings")


@in_a_loop
async def test_a_real_charge():
    async with viewing(shared("captures/v11_complete.log")) as user:
        await user.sees(
            "COMPLETED", "stopped by the charger", "VIN LTEST000000000001", "250.2 A", "1,857 frames"
        )
        await user.press("2 m m m end", "396 68.9 ms")


@in_a_loop
async def test_a_file_that_breaks_halfway_keeps_what_was_read():
    def updates():
        yield next(read_at_once(Charge().capture()))
        raise SnifferError("a.blf: cannot read it")

    async with watching(updates()) as user:
        await user.sees("a.blf: cannot read it", "Max voltage 950.0 V")


def test_view_needs_a_terminal_and_names_a_bad_file_first(sniffer):
    assert sniffer("view", SAMPLES / "good.asc")[::2] == (
        2,
        "sniffer: view needs a terminal; `sniffer check` and `sniffer decode` print the same\n",
    )
    assert "missing.asc: no such file" in sniffer("view", "missing.asc").err


@in_a_loop
async def test_a_capture_that_arrives_frame_by_frame_can_be_drawn_after_each():
    """Its first frame has no time yet, and a verdict may be older than the frames."""
    log, ticks = BROKEN.until(1.5), count()
    monitor = Monitor(log.capture(), timer=lambda: next(ticks))
    async with watching(iter([]), LARGE, folder=Path("trace")) as user:
        for batch in batches(log, range(len(log.rows))):
            user.app.model.apply(monitor.feed(batch))
            for pane in user.app._panes:
                pane.redraw()
        await user.press("1", "handshake recognition")


@in_a_loop
async def test_keys_that_arrive_together_act_in_their_order():
    async with viewing(BROKEN) as user:
        await user.sees("FAILED")
        for key, character in [
            ("4", "4"),
            ("enter", "\r"),
            ("m", "m"),
            ("slash", "/"),
            *zip("rq2", "rq2", strict=True),
        ]:
            user.app.post_message(events.Key(key, character))
        await user.sees("Summary", "rq2")


@in_a_loop
async def test_the_whole_verdict_leads_to_its_frames():
    async with viewing(BROKEN) as user:
        await user.sees("FAILED")
        await user.press("v", "bms BEM ccs_timeout=yes", "handling c", "Charging time:")
        await user.press("enter", "Every frame", "* evidence")


@pytest.mark.parametrize("size", [SMALL, LARGE])
@in_a_loop
async def test_every_tab_in_chinese(size):
    with speaking("zh"):
        async with viewing(BROKEN, size) as user:
            await user.sees("失败，责任方：充电机", "停止发送 CCS", "握手辨识", "最高电压", "退出")
            await user.press("2", "对话", "筛选", "协议版本号=V1.1" if size == LARGE else "V1.1")
            await user.type("f", "车辆", "筛选：车辆")
            assert "CCS" not in user.screen
            await user.press("3", "充电电流，A", "缩放")
            await user.press("4", "责任方：充电机", "转到证据帧")
            await user.press("question_mark", "切换明暗主题")


def test_every_key_in_the_footer_has_its_chinese():
    owners = SnifferApp, OverviewPane, MessagesPane, PlotsPane, FindingsPane
    assert {binding.description for owner in owners for binding in owner.BINDINGS if binding.show} == set(
        CHINESE
    )
