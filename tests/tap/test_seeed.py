"""python-can's Seeed driver on a pty, with firmware of either reading of the mode codes behind it."""

import os
import sys

import pytest

from sniffer.language import speaking
from sniffer.tap import receiver
from sniffer.watch.health_text import alerts
from tests.tap.opening import opened, refusal
from tests.tap.stubbed import BCL, heard

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")

SEEED = ("normal", "loopback", "silent", "silent loopback")
WAVESHARE = ("normal", "silent", "loopback", "silent loopback")


class Firmware:
    def __init__(self):
        self.end, self.port = os.openpty()
        self.name = os.ttyname(self.port)

    def start(self, modes):
        """Takes its settings, which must be all that it was sent."""
        settings = os.read(self.end, 1000)
        assert (len(settings), settings[:4], settings[-1]) == (
            20,
            b"\xaa\x55\x12\x05",
            sum(settings[2:-1]) % 256,
        )
        self.mode = modes[settings[13]]

    def hear(self, can_id):
        if "loopback" not in self.mode:
            os.write(self.end, b"\xaa\xe1" + can_id.to_bytes(4, "little") + b"\x00\x55")


@pytest.fixture
def firmware():
    firmware = Firmware()
    yield firmware
    os.close(firmware.end)
    os.close(firmware.port)


@pytest.mark.parametrize(
    ("modes", "options", "events", "way_out"),
    [
        (SEEED, {}, [BCL], "silent_code=1"),
        (WAVESHARE, {}, [], "silent_code=1"),
        (WAVESHARE, {"silent_code": 1}, [BCL], "silent_code=2"),
        (SEEED, {"silent_code": 1}, [], "silent_code=2"),
    ],
)
def test_no_code_is_normal_mode_and_the_notice_names_the_other(firmware, modes, options, events, way_out):
    adapter = opened("seeedstudio", firmware.name, timeout=0.05, **options)
    firmware.start(modes)
    firmware.hear(BCL)
    assert firmware.mode != "normal" and heard(adapter) == events
    assert way_out in adapter.notice.english and way_out in adapter.notice.chinese


def test_other_codes_and_rates_are_refused(firmware):
    for code in (0, 3, "normal"):
        assert "silent_code is 1 or 2" in refusal("seeedstudio", firmware.name, silent_code=code)
    assert "cannot set operation_mode" in refusal("seeedstudio", firmware.name, operation_mode="normal")
    assert "bit rate must be one of" in refusal("seeedstudio", firmware.name, bitrate=83_333)


def test_the_notice_is_shown_from_the_start_and_stays_until_a_frame_has_come(firmware, monkeypatch):
    tap = receiver.Receiver(lambda: opened("seeedstudio", firmware.name, timeout=0.01))
    firmware.start(SEEED)
    firmware.hear(BCL)
    health = tap.next_batch().health
    assert health.frames == 1 and "Sources disagree" in next(alerts(health)).text
    with speaking("zh"):
        assert "说法不一" in next(alerts(health)).text
    tap.adapter.close()

    monkeypatch.setattr(receiver, "_NOTICE_US", 0)
    tap = receiver.Receiver(lambda: opened("seeedstudio", firmware.name, timeout=0.01))
    assert tap.take().health.notice
    firmware.hear(BCL)
    assert not tap.next_batch().health.notice
