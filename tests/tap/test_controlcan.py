"""`-i controlcan`, `-i gcan` and `-i tosun` on compiled stand-ins for the vendors' libraries."""

import ctypes
import struct
from dataclasses import replace
from functools import partial

import can
import pytest

from sniffer.capture.source import Clock, Flaw
from sniffer.tap import usb
from sniffer.tap.adapters import open_adapter
from sniffer.tap.health import ListenOnly
from sniffer.tap.receiver import Receiver
from sniffer.tap.request import Request
from sniffer.tap.vendor_library import library_bits
from tests.tap.opening import OPEN, compiled, opened, refusal

BCL, DEMAND = 0x181056F4, bytes.fromhex("a510580e02")
LIBRARIES = {
    "CANalyst-II": ("controlcan", "controlcan.c", "libcontrolcan.so"),
    "ZLG": ("controlcan", "controlcan.c", "libusbcan.so", "ERROR_INFO"),
    "GCAN": ("gcan", "controlcan.c", "libECanVci.so", "GCAN", "ERROR_INFO"),
    "TOSUN": ("tosun", "tscan.c", "libTSCANApiOnLinux.so"),
}
FAMILY = ["CANalyst-II", "ZLG", "GCAN"]


class StubAdapter:
    """A stand-in in the current folder. Its variables are items."""

    def __init__(self, folder, vendor):
        self.interface, source, name, *defines = LIBRARIES[vendor]
        self.path = compiled(source, folder / name, *defines)
        self.library = ctypes.CDLL(str(self.path))

    def __getitem__(self, name):
        return ctypes.c_int.in_dll(self.library, name).value

    def __setitem__(self, name, value):
        ctypes.c_int.in_dll(self.library, name).value = value

    def hear_bcl(self, stamp):
        self.library.on_bus(BCL, stamp, 1, 0, len(DEMAND), DEMAND)


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(usb, "SYSFS", tmp_path / "sysfs")
    return partial(StubAdapter, tmp_path)


@pytest.mark.parametrize("vendor", LIBRARIES)
@pytest.mark.parametrize(("bitrate", "allow_ack"), [(None, False), (125_000, False), (50_000, True)])
def test_it_runs_at_the_rate_and_never_acknowledges(plug_in, vendor, bitrate, allow_ack):
    device = plug_in(vendor)
    adapter = opened(device.interface, None, bitrate, allow_ack, mode=0)
    assert (device["bitrate"], device["has_acknowledged"]) == (bitrate or 250_000, 0)
    assert adapter.listen_only is ListenOnly.REQUESTED
    with pytest.raises(can.CanOperationError, match="never transmits"):
        adapter._bus.send(can.Message())


@pytest.mark.parametrize(("vendor", "clock"), [("CANalyst-II", Clock.UTC), ("GCAN", Clock.HOST)])
def test_frames_of_the_second_channel(plug_in, vendor, clock):
    device = plug_in(vendor)
    device["wired_channel"] = 1
    adapter = opened(device.interface, "1")
    device.hear_bcl(12_345)
    device.library.on_bus(0x123, 12_845, 0, 1, 4, b"")
    bcl, remote, nothing = (adapter.receive() for _ in range(3))
    assert (bcl.arbitration_id, bcl.is_extended_id, bcl.data, nothing) == (BCL, True, DEMAND, None)
    assert (remote.is_extended_id, remote.is_remote_frame, remote.dlc) == (False, True, 4)
    assert (remote.timestamp - bcl.timestamp, adapter.clock) == (pytest.approx(0.05), clock)
    adapter.close()
    assert (device["is_open"], device["has_transmitted"]) == (0, 0)


def test_frames_without_a_stamp_are_timed_by_the_computer(plug_in):
    device = plug_in("ZLG")
    device["has_stamps"] = 0
    adapter = opened("controlcan")
    device.hear_bcl(1)
    assert adapter.receive() and adapter.clock is Clock.HOST


def test_a_model_with_one_channel_needs_no_option(plug_in):
    device = plug_in("ZLG")
    device["device_type"] = 3
    assert "has no channel 1" in refusal("controlcan", "1") and not device["is_open"]
    opened("controlcan")
    assert device["is_started"]


@pytest.mark.parametrize("vendor", FAMILY)
def test_unplugging_is_a_gap_and_it_comes_back_silent(plug_in, vendor, monkeypatch):
    monkeypatch.setattr("sniffer.tap.receiver._POLL_US", 0)
    device = plug_in(vendor)
    receiver = Receiver(partial(open_adapter, Request(device.interface)))
    device.hear_bcl(500_000)
    before = receiver.next_batch()
    device.library.unplug()
    lost = receiver.next_batch()
    assert (lost.health.lost_because, lost.gaps[0].cause) == ("it was unplugged", Flaw.DISCONNECTED)
    device["plugged_in"] = 1
    assert any(not receiver.next_batch().health.lost_because for _ in range(20))
    OPEN.append(receiver.adapter)
    # Its clock has begun anew.
    device.hear_bcl(10)
    after = receiver.next_batch()
    assert 0 < after.frames.time_us[0] - before.frames.time_us[0] < 20e6
    assert (after.gaps, device["has_acknowledged"]) == ([], 0)


@pytest.mark.parametrize("vendor", FAMILY)
def test_a_full_buffer_is_an_overrun(plug_in, vendor):
    device = plug_in(vendor)
    adapter = opened(device.interface)
    for frames, is_overrun in ((1500, False), (2500, True)):
        for stamp in range(frames):
            device.hear_bcl(stamp)
        received = len(list(iter(adapter.receive, None)))
        assert (received < frames, adapter.overruns > 0) == (is_overrun, is_overrun)


def test_an_overflow_of_the_controller_is_an_overrun(plug_in):
    device = plug_in("ZLG")
    adapter = opened("controlcan")
    for code, overruns in ((0x0010, 0), (0x0001, 1)):
        device["error_code"] = code
        adapter.poll()
        assert (adapter.receive(), adapter.overruns) == (None, overruns)


def test_what_is_refused_says_why(plug_in):
    device = plug_in("CANalyst-II")
    assert "bit rate must be one of" in refusal("controlcan", bitrate=200_000)
    assert "a channel is a number" in refusal("controlcan", "CAN1")
    assert "use -i zlgcan" in refusal("controlcan", device_type=41)
    assert "did you mean library?" in refusal("controlcan", libary="x")
    assert "it has no OpenDevice" in refusal("gcan", library=device.path)
    opened("controlcan")
    assert "close any other program" in refusal("controlcan") and device["is_started"]
    assert "-i controlcan" in refusal("canalystii")


def dll(path, kind):
    """The start of a Windows DLL: the place of its PE header, and there the kind of its optional header."""
    path.write_bytes(struct.pack("<2s58xI64x4s20xH", b"MZ", 128, b"PE", kind))
    return path


def test_the_library_is_named_when_it_is_missing_or_32_bit_or_broken(plug_in, tmp_path):
    assert (library_bits(dll(tmp_path / "64.dll", 0x20B)), library_bits(tmp_path / "none")) == (64, None)
    assert "was not found" in refusal("controlcan") and "library=PATH" in refusal("controlcan")
    assert "there is no nowhere.dll" in refusal("controlcan", library="nowhere.dll")
    assert "32.dll is a 32-bit library" in refusal("controlcan", library=dll(tmp_path / "32.dll", 0x10B))
    (tmp_path / "broken.so").write_text("not a library")
    assert "broken.so is there, but does not load" in refusal("controlcan", library="broken.so")


def test_a_32_bit_copy_does_not_hide_one_that_fits(plug_in, tmp_path, monkeypatch):
    (tmp_path / "libcontrolcan.so").write_bytes(b"\x7fELF\x01")
    device = StubAdapter(tmp_path / "开发包", "CANalyst-II")
    assert "32-bit" in refusal("controlcan")
    opened("controlcan", library=tmp_path / "开发包").close()
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path / "开发包"))
    opened("controlcan")
    assert device["is_started"]


@pytest.mark.parametrize("vendor", LIBRARIES)
def test_live_alone_finds_it_through_its_library_and_starts_no_channel(sniffer, plug_in, vendor):
    device = plug_in(vendor)
    line = f"sniffer live -i {device.interface} -c 0 "
    assert line in sniffer("live").out and not device["bitrate"]
    opened(device.interface).close()
    device["plugged_in"] = 0
    assert line not in sniffer("live").out


def test_tosun_gives_frames_and_error_frames_and_notices_unplugging(plug_in):
    device = plug_in("TOSUN")
    adapter = opened("tosun", serial=1234)
    device.library.on_bus(BCL, 1_500_000, 0x04, len(DEMAND), DEMAND)
    device.library.on_bus(0, 1_600_000, 0x80, 0, b"")
    bcl, error = adapter.receive(), adapter.receive()
    assert (bcl.arbitration_id, bcl.is_extended_id, bcl.data, bcl.timestamp) == (BCL, True, DEMAND, 1.5)
    assert (error.is_error_frame, device["is_terminated"]) == (True, 0)
    adapter.poll()
    device["plugged_in"] = 0
    with pytest.raises(can.CanOperationError, match="unplugged"):
        adapter.poll()


def test_a_tosun_without_the_mode_is_let_go(plug_in):
    device = plug_in("TOSUN")
    device["has_fd"] = 0
    assert "Only the CAN FD models" in refusal("tosun") and not device["is_connected"]


@pytest.mark.parametrize("vendor", LIBRARIES)
def test_two_channels_share_the_adapter_until_the_last_is_closed(plug_in, vendor):
    device = plug_in(vendor)
    request, is_open = Request(device.interface), "is_connected" if vendor == "TOSUN" else "is_open"
    first, second = (open_adapter(replace(request, channel=channel)) for channel in "10")
    first.close()
    assert (device[is_open], device["has_acknowledged"], second.receive()) == (1, 0, None)
    second.close()
    assert not device[is_open]
