"""Stamps, frames and the signs of a badly tapped bus."""

import threading
import time
from unittest.mock import Mock

import can
import pytest

from sniffer.capture.collector import Collector
from sniffer.capture.frames import ERROR, EXTENDED, FD, REMOTE
from sniffer.tap import recorder, sources
from sniffer.tap.adapter import AcknowledgedError, Adapter
from sniffer.tap.health import Batch, Symptom
from sniffer.tap.receiver import Receiver
from sniffer.tap.request import Request
from sniffer.tap.stamps import Stamps
from sniffer.tap.symptoms import Symptoms
from tests.charges import Charge
from tests.logs import Log
from tests.tap.running import wait_until

NOW_S = 1_800_000_000
WRAP_S = 2**32 / 1e6


def placed(*pairs):
    """From (the adapter's stamp, seconds on the computer's clock)."""
    stamps = Stamps()
    times = [stamps.place(stamp_s, round((NOW_S + host_s) * 1e6)) for stamp_s, host_s in pairs]
    return [round(time_us / 1e6 - NOW_S, 6) for time_us in times], stamps.jumps


def test_a_counter_gets_its_date_once_and_keeps_its_intervals():
    assert placed((100, 0), (100.05, 0.09), (100.1, 0.09)) == ([0, 0.05, 0.1], 0)


def test_a_dated_stamp_is_kept_however_late_it_arrives():
    assert placed((NOW_S - 9000, 0), (NOW_S - 8999.95, 60)) == ([-9000, -8999.95], 0)


def test_a_wrap_is_bridged_by_the_computers_clock():
    assert placed((WRAP_S - 0.02, 0), (0.03, 0.051), (0.08, 0.11)) == ([0, 0.051, 0.101], 1)


def test_a_wrap_during_a_long_silence_is_noticed():
    assert placed((10, 0), (20, WRAP_S + 10)) == ([0, round(WRAP_S + 10, 6)], 1)


@pytest.mark.parametrize("step_s", [5, 3600])
def test_a_step_forward_that_the_computer_did_not_make_is_a_jump(step_s):
    pairs = (10, 0), (10.05, 0.05), (10.1 + step_s, 0.1), (10.15 + step_s, 0.16)
    assert placed(*pairs) == ([0, 0.05, 0.1, 0.15], 1)


def test_a_silence_on_both_clocks_is_no_jump():
    assert placed((10, 0), (3612, 3600)) == ([0, 3602], 0)


def test_frames_that_waited_in_a_buffer_make_no_jump():
    assert placed((10, 0), (11, 30), (25, 30), (39, 30)) == ([0, 1, 15, 29], 0)


def test_a_counter_that_starts_anew_after_a_reconnection_is_no_jump():
    stamps = Stamps()
    stamps.place(500, NOW_S * 10**6)
    stamps.reconnected()
    assert (stamps.place(0.5, (NOW_S + 7) * 10**6), stamps.jumps) == ((NOW_S + 7) * 10**6, 0)


def test_messages_become_frames_as_they_were_sent():
    collector = Collector()
    collector.add_message(
        can.Message(arbitration_id=0x100956F4, dlc=1, data=b"\xaa" + bytes([7] * 7)), 5, "can0"
    )
    collector.take()
    collector.add_message(
        can.Message(arbitration_id=0x100956F4, dlc=1, data=b"\xaa" + bytes([7] * 7)), 6, "can0"
    )
    collector.add_message(
        can.Message(arbitration_id=0x123, is_extended_id=False, is_remote_frame=True, dlc=4), 7, "can0"
    )
    collector.add_message(can.Message(arbitration_id=4, is_extended_id=False, is_error_frame=True), 8, "can0")
    collector.add_message(can.Message(arbitration_id=1, is_fd=True, data=b"\xff" * 12), 9, "can0")
    frames = collector.take()
    assert (frames.number.tolist(), frames.flags.tolist()) == (
        [2, 3, 4, 5],
        [EXTENDED, REMOTE, ERROR, EXTENDED | FD],
    )
    assert [frames.payloads()[row] for row in range(4)] == [b"\xaa", b"", b"", b"\xff" * 12]


def errors(count):
    return Log([(0, 4, b"", ERROR, 0)] * count)


@pytest.mark.parametrize(
    ("seconds", "symptom"),
    [
        ([Log()] * 2, None),
        ([Log()] * 4, Symptom.NO_FRAMES),
        ([errors(500)] * 2, Symptom.ONLY_ERRORS),
        ([Charge(), errors(500), errors(500)], Symptom.ONLY_ERRORS),
        ([Charge(), *[Log()] * 9], None),
        ([Charge() + errors(5)] * 3, None),
        ([Log().repeat("CHM", "010100", 0, 1, 1 / 1800) + errors(16)] * 2, Symptom.ONE_FRAME_REPEATED),
        ([Log().repeat("BST", "010000F0", 0, 1, 0.01)] * 3, None),
    ],
)
def test_symptoms(seconds, symptom):
    symptoms = Symptoms(0)
    for second, log in enumerate(seconds, 1):
        symptoms.add(log.frames(), second * 10**6)
    assert symptoms.symptom is symptom


def test_one_stray_stamp_moves_no_later_one():
    assert placed((NOW_S, 0), (0, 0.01), (NOW_S + 0.02, 0.02))[0] == [0, 0.01, 0.02]


class Scripted(Adapter):
    """Each call of `receive` takes the next step; a step may raise or block."""

    def __init__(self, *steps):
        super().__init__(Request("scripted", "0"))
        self._steps = iter(steps)

    def receive(self):
        return next(self._steps, lambda: time.sleep(0.01))()


def unplug():
    raise can.CanOperationError("unplugged")


def test_a_lost_adapter_stops_the_count_of_silence_and_one_that_acknowledged_is_not_tried_again():
    listeners = [Scripted(lambda: time.sleep(0.3), unplug)]

    def open_adapter():
        if not listeners:
            listeners.append(None)
            raise AcknowledgedError("listen-only mode is off")
        return listeners.pop()

    receiver = Receiver(open_adapter)
    batches = [receiver.next_batch() for _ in range(10)]
    assert len({batch.quiet_us for batch in batches[1:]}) == 1 and batches[-1].quiet_us >= 300_000
    assert (batches[-1].health.lost_because, batches[-1].health.is_reconnecting) == (
        "listen-only mode is off",
        False,
    )


def test_a_driver_that_hangs_is_announced_and_does_not_keep_the_tap_from_ending(monkeypatch):
    monkeypatch.setattr(sources, "DRIVER_PATIENCE_S", 0.3)
    never = threading.Event()
    batches = sources.batches_of([lambda: Receiver(lambda: Scripted(never.wait))], lambda: False, seconds=1)
    causes = [batch.health.lost_because for batch in batches]
    never.set()
    assert causes[-1] == "its driver does not answer"


def test_a_disk_that_hangs_is_announced_and_memory_has_its_limit(monkeypatch):
    monkeypatch.setattr(recorder, "DISK_PATIENCE_S", 0.05)
    monkeypatch.setattr(recorder, "MOST_UNSAVED_FRAMES", 250)
    never, frames = threading.Event(), Charge().frames()
    recording = Mock(last_saved=0, save=never.wait)
    saver = recorder.Recorder(recording)
    saver.add(Batch(frames.take(slice(200)), 0))
    wait_until(lambda: saver.trouble == "the disk does not answer", "the alert")
    saver.add(Batch(frames.take(slice(200, None)), 0))
    never.set()
    saver.close()
    assert "the recording has ended" in saver.trouble and recording.add.call_count == 1
