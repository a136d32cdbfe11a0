"""The whole command against a socketcand server and models of slcan adapters."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import pandas as pd
import pytest

from sniffer.capture.frames import Frames
from sniffer.capture.source import ReadNotes
from sniffer.logs import open_log
from tests.charges import Charge
from tests.conftest import shared
from tests.logs import Log, found, one
from tests.tap.running import Pty, Running, saved_frames, wait_until
from tests.tap.slcan_firmware import CLOSED, SILENT, Lawicel, PluggedIn, StockCanable, WeAct
from tools.loopback import Socketcand, frame_lines

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and ptys"),
]
EPOCH_US = 1_700_000_000_000_000
HANDSHAKE = b"< open can0 >< rawmode >"


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture
def server(cleanup):
    return cleanup(Socketcand())


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "trace"


@pytest.fixture
def tapping(cleanup, server, trace):
    def start(*arguments, **options):
        running = cleanup(Running("live", *server.arguments, "-o", trace, *arguments, **options))
        server.accept()
        running.wait_for("listening on socketcand can0 (NOT SILENT")
        return running

    return start


def checked(sniffer, path):
    (capture,) = json.loads(sniffer("check", path, "--json").out)["captures"]
    return capture


def lines(log, shift_us=EPOCH_US):
    return b"".join(frame_lines(log.frames(), shift_us))


def counting(first, end):
    """Frames whose data is their position."""
    return Log((n / 2000, 0x18FF0001, n.to_bytes(4, "little"), 1, 0) for n in range(first, end))


def positions(trace):
    return [int.from_bytes(data, "little") for data in pd.read_parquet(trace / "frames")["data"]]


@pytest.mark.parametrize("name", ["v11_complete.log", "v11_rts_unanswered.log"])
def test_a_real_capture_gives_what_its_file_gives(sniffer, server, tapping, trace, name):
    path = shared(f"captures/{name}")
    frames = Frames.concat(list(open_log(path)[0].read(ReadNotes())))
    running = tapping()
    server.write(b"".join(frame_lines(frames)))
    wait_until(lambda: saved_frames(trace) == len(frames), "the frames")
    assert running.end(signal.SIGTERM) == 0
    server.hang_up()
    assert server.received == HANDSHAKE

    recorded, original = checked(sniffer, trace), checked(sniffer, path)
    assert recorded == original | {"source": "socketcand can0", "format": "live"}
    (session,) = original["sessions"]
    assert session["outcome"].upper() in running.output
    assert all(finding["rule"] in running.output for finding in session["findings"])
    # As compact and complete as an export.
    sniffer("export", path, "-o", trace.with_name("exported"))
    tables = [
        sorted(str(file.parent.relative_to(folder)) for file in folder.rglob("*") if file.is_file())
        for folder in (trace, trace.with_name("exported"))
    ]
    assert tables[0] == tables[1]


def test_a_timeout_shows_while_the_bus_is_silent_and_ctrl_c_stops_cleanly(sniffer, server, tapping, trace):
    running = tapping()
    server.write(lines(Charge().until(4)))
    running.wait_for("error timeout.ccs: Both sides are silent")
    assert "phase charging" in running.output
    running.signal_group(signal.SIGINT)
    assert running.end() == 0
    assert list(pd.read_parquet(trace / "sessions")["outcome"]) == ["incomplete"]


def test_a_saturated_bus_loses_nothing_while_the_screen_is_frozen(server, tapping, trace):
    running = tapping()
    running.process.send_signal(signal.SIGSTOP)
    server.write(lines(counting(0, 30_000)))
    wait_until(lambda: saved_frames(trace) == 30_000, "the frames")
    running.process.send_signal(signal.SIGCONT)
    assert running.end(signal.SIGTERM) == 0
    assert positions(trace) == list(range(30_000))


def test_after_kill_9_the_trace_opens_with_each_frame_once(sniffer, server, tapping, trace):
    running, sent = tapping(), 0
    while saved_frames(trace) < 3000:
        server.write(lines(counting(sent, sent + 100)))
        sent += 100
        time.sleep(0.05)
    running.signal_group(signal.SIGKILL)
    running.end()
    kept = positions(trace)
    assert len(kept) >= 3000 and kept == list(range(len(kept)))
    capture = checked(sniffer, trace)
    assert capture["frames"] == len(kept)
    assert ("capture.unfinished", "info", None) in found(capture)


def test_the_capture_process_closes_the_trace_when_the_screen_is_killed(server, tapping, trace):
    running = tapping()
    server.write(lines(Charge()))
    running.wait_for("COMPLETED")
    running.end(signal.SIGKILL)
    assert list(pd.read_parquet(trace / "sessions")["outcome"]) == ["completed"]


def test_a_lost_server_and_a_clock_that_wraps_are_gaps(sniffer, server, tapping, trace):
    running, charge = tapping(), Charge(seconds=12)
    first, second, third = charge.until(4), charge.since(7).until(10), charge.since(10)
    server.write(lines(first))
    server.hang_up()
    running.wait_for("The adapter is lost (the server closed the connection)")
    server.accept()
    server.write(lines(second) + lines(third, -9_000_000))
    running.wait_for("COMPLETED")
    assert running.end(signal.SIGTERM) == 0
    assert "The adapter is back" in running.output and " error " not in running.output

    places = [len(first.rows), len(first.rows) + len(second.rows)]
    gaps = pd.read_parquet(trace / "gaps")
    assert (list(gaps["cause"]), list(gaps["frame"])) == (["disconnected", "clock_jump"], places)
    assert pd.read_parquet(trace / "frames")["timestamp"].is_monotonic_increasing
    capture = checked(sniffer, trace)
    assert one(capture, "capture.disconnected")["frames"] == places[:1]
    (session,) = capture["sessions"]
    assert {party for _, _, party in found(session)} == {None}


def test_a_full_disk_is_announced_and_watching_goes_on(server, tapping, trace):
    import resource

    running = tapping(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)))
    server.write(lines(Charge().until(4)))
    running.wait_for("Cannot write the recording: File too large")
    server.write(lines(Charge().since(4)))
    running.wait_for("COMPLETED")
    assert running.end(signal.SIGTERM) == 2
    assert f"0 of {len(Charge().rows)} frames had been saved" in running.output


def test_a_silent_bus_gets_a_hint_and_leaves_no_folder(tapping, trace):
    running = tapping("--duration", 3.5)
    assert running.end() == 0
    assert all(
        word in running.output for word in ("wiring", "termination", "50 or 125 kbit/s", "acknowledge")
    )
    assert not trace.exists()


def test_slcan_lines_become_frames_and_a_second_tap_is_refused(sniffer, cleanup, trace):
    device = cleanup(PluggedIn(WeAct()))
    arguments = "live", "-i", "slcan", "-c", device.path, "-o", trace, "--bus-kwargs", "sleep_after_open=0"
    running = cleanup(Running(*arguments))
    running.wait_for("silence requested, not verified")
    second = cleanup(Running(*arguments))
    assert second.end() == 2 and "the port is in use" in second.output
    # The end of a line, replies, a cut line, a byte of noise, a stamp, and other kinds of frame.
    device.hear(b"0102\r\r\aT181056F45A510580E02\rT181056F45A510\r\xffT1826F4563010100\r")
    device.hear(b"T182756F42A510EA5F\rt1232AABB\rr1234\r")
    wait_until(lambda: saved_frames(trace) == 5, "the frames")
    assert running.end(signal.SIGTERM) == 0
    assert device.modes() == [CLOSED, SILENT, CLOSED]

    frames = pd.read_parquet(trace / "frames")
    assert [(f"{row.id:X}", row.data.hex(), row.is_remote) for row in frames.itertuples()] == [
        ("181056F4", "a510580e02", False),
        ("1826F456", "010100", False),
        ("182756F4", "a510", False),
        ("123", "aabb", False),
        ("123", "", True),
    ]
    assert {"capture.overrun", "capture.host_time"} <= {rule for rule, _, _ in found(checked(sniffer, trace))}


def test_an_slcan_adapter_that_takes_the_place_of_another_is_asked_anew(cleanup, tmp_path, trace):
    first, stock, last = (cleanup(PluggedIn(firmware())) for firmware in (WeAct, StockCanable, Lawicel))
    (name := tmp_path / "ttyACM0").symlink_to(first.path)
    running = cleanup(
        Running("live", "-i", "slcan", "-c", name, "-o", trace, "--bus-kwargs", "sleep_after_open=0")
    )
    running.wait_for("listening")
    first.hear(b"T1826F4563010100\r")
    running.wait_for("phase handshake")
    name.unlink()
    first.close()
    running.wait_for("The adapter is lost")
    name.symlink_to(stock.path)
    wait_until(lambda: stock.firmware.bitrate, "the second adapter to be tried")
    name.unlink()
    name.symlink_to(last.path)
    running.wait_for("The adapter is back")
    last.hear(b"T182756F42A510\r")
    wait_until(lambda: saved_frames(trace) == 2, "the frames")
    assert running.end(signal.SIGTERM) == 0
    assert (stock.modes(), last.modes()) == ([CLOSED], [CLOSED, SILENT, CLOSED])
    assert pd.read_parquet(trace / "gaps")[["frame", "cause"]].values.tolist() == [[1, "disconnected"]]


def test_an_adapter_that_cannot_be_silenced_is_refused_before_it_is_opened(cleanup, tmp_path):
    port = cleanup(Pty())
    running = cleanup(Running("live", "-i", "robotell", "-c", port.path, cwd=tmp_path))
    assert running.end() == 2
    assert "no silent mode" in running.output and "--allow-ack" in running.output
    assert (port.written(), list(tmp_path.iterdir())) == (b"", [])


def test_the_demo_prints_its_verdict_without_a_terminal_and_records_to_a_dated_folder(
    sniffer, cleanup, tmp_path
):
    running = cleanup(Running("demo", cwd=tmp_path))
    assert running.end() == 0
    assert "error timeout.bcl (bms)" in running.output and "COMPLETED" in running.output
    (folder,) = tmp_path.glob("trace-demo-20??-??-??-??????")
    (session,) = checked(sniffer, folder)["sessions"]
    assert (session["outcome"], session["retries"], round(session["end_s"], -1)) == ("completed", 1, 60)


def demo_in(port, trace):
    with open(port.path, "r+b", 0) as terminal:  # noqa: PTH123
        command = [sys.executable, "-m", "sniffer", "demo", "--speed", "10", "-o", trace]
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        # Under nohup, it would inherit that a hangup is ignored.
        before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
        try:
            return subprocess.Popen(
                command, env=os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}, **streams
            )
        finally:
            signal.signal(signal.SIGHUP, before)


def test_a_terminal_that_is_closed_leaves_a_complete_trace_and_no_process(cleanup, trace):
    port, shown = cleanup(Pty()), bytearray()
    process = demo_in(port, trace)
    try:
        wait_until(lambda: shown.extend(port.written()) or b"CHARGING" in shown, "the screen")
        port.close()
        # Long enough for the screen to draw into the void.
        time.sleep(1)
        process.send_signal(signal.SIGHUP)
        process.wait(20)
    finally:
        process.kill()
    assert pd.read_parquet(trace / "captures")["frames"].item() == saved_frames(trace) > 0


def test_recording_goes_on_when_nobody_reads_the_output(server, trace):
    command = [sys.executable, "-m", "sniffer", "live", *server.arguments, "-o", trace]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        try:
            process.stdout.close()
            for part in (Charge().until(4), Charge().since(4)):
                server.accept()
                server.write(lines(part))
                server.hang_up()
            wait_until(lambda: saved_frames(trace) == len(Charge().rows), "the frames")
            process.terminate()
            assert process.wait(20) == 0
        finally:
            process.kill()


@pytest.mark.parametrize("stop", [b"q", b"\x03", signal.SIGTERM])
def test_the_screen_in_a_real_terminal_closes_the_trace(cleanup, trace, stop):
    port, shown = cleanup(Pty()), bytearray()
    process = demo_in(port, trace)
    try:
        wait_until(lambda: shown.extend(port.written()) or b"CHARGING" in shown, "the screen")
        os.write(port.master, stop) if isinstance(stop, bytes) else process.send_signal(stop)
        wait_until(lambda: shown.extend(port.written()) or process.poll() is not None, "its end")
    finally:
        process.kill()
    assert (process.wait(), b"Traceback" in shown) == (0, False)
    assert b"recorded" in shown + port.written()
    assert pd.read_parquet(trace / "captures")["frames"].item() == saved_frames(trace) > 0


def test_two_guns_with_their_own_clocks_and_troubles_go_into_one_trace(sniffer, cleanup, server, trace):
    running = cleanup(Running("live", *server.arguments, "-c", "can1", "--json", "-o", trace))
    first, second = server.accept(), server.accept()
    charge = Charge(seconds=4)
    for start_s in range(7):
        part = charge.since(start_s).until(start_s + 1)
        first.sendall(lines(part)), second.sendall(lines(part, EPOCH_US + 3_000_000))
        time.sleep(0.2)
    wait_until(lambda: running.output.count('"event": "verdict"') == 2, lambda: running.output)
    second.close()
    running.wait_for("can1: The adapter is lost")
    wait_until(
        lambda: (trace / "sessions").exists() and len(pd.read_parquet(trace / "sessions")) == 2, "the rows"
    )
    assert running.end(signal.SIGTERM) == 0

    events = [json.loads(line) for line in running.lines if line.startswith("{")]
    assert {event["channel"] for event in events if event.get("state") == "trouble"} == {"can1"}
    assert [event["rule"] for event in events if event["event"] == "finding"] == ["capture.disconnected"]
    sessions = checked(sniffer, trace)["sessions"]
    assert sorted((s["channel"], s["outcome"], s["findings"]) for s in sessions) == [
        ("can0", "completed", []),
        ("can1", "completed", []),
    ]
    assert pd.read_parquet(trace / "gaps")["channel"].tolist() == ["can1"]
