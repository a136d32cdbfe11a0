"""python-can's Vector driver on C function pointers that stand in for the XL Driver Library."""

import ctypes
import runpy
from types import SimpleNamespace
from unittest.mock import Mock, patch

import pytest
from can.interfaces.vector import canlib

from sniffer.tap.health import ListenOnly
from tests.tap.opening import opened, refusal
from tests.tap.stubbed import BCL, heard

SILENT, NORMAL = 0, 1
VIRTUAL, VN1610 = 1, 55
CAN_BUS, RECEIVED, QUEUE_IS_EMPTY, QUEUE_OVERRUN = 1, 1, 10, 216


class XlDriver:
    """One channel. Each method is the call of its name after `xl`; one that returns nothing has succeeded."""

    def __init__(self):
        self.hardware, self.is_free, self.takes_mode, self.bitrate, self.mode = (
            VN1610,
            True,
            True,
            500_000,
            NORMAL,
        )
        self.on_bus = self.acknowledged = self.transmitted = False
        self.events = []

    def get_driver_config(self, config):
        config[0].channelCount, channel = 1, config[0].channel[0]
        channel.hwType, channel.channelMask, channel.busParams.busType = self.hardware, 1, CAN_BUS
        channel.busParams.data.can.bitRate, channel.busParams.data.can.outputMode = self.bitrate, self.mode

    def open_port(self, port, _name, _mask, permission, *_):
        port[0], permission[0] = 1, permission[0] * self.is_free

    def can_set_channel_bitrate(self, _port, _mask, bitrate):
        self.bitrate = bitrate

    def can_set_channel_output(self, _port, _mask, mode):
        # python-can declares the mode a char.
        self.mode = ord(mode) if self.takes_mode else self.mode

    def activate_channel(self, *_):
        self.on_bus = True
        self.acknowledged |= self.mode == NORMAL and self.hardware != VIRTUAL

    def deactivate_channel(self, *_):
        self.on_bus = False

    def can_transmit(self, *_):
        self.transmitted = True

    def receive(self, _port, _count, event):
        status, can_id, queue_flags, frame_flags = (
            self.events.pop(0) if self.events else (QUEUE_IS_EMPTY, 0, 0, 0)
        )
        event[0].tag, event[0].flags = RECEIVED, queue_flags
        event[0].tagData.msg.id, event[0].tagData.msg.flags = can_id | 1 << 31, frame_flags
        return status


def c_function(name, declared, driver):
    """A function pointer of the type that python-can declares, with python-can's check of its result."""
    method_name = "".join(f"_{letter.lower()}" if letter.isupper() else letter for letter in name[2:])[1:]
    method = getattr(driver, method_name, lambda *_: None)
    function = ctypes.CFUNCTYPE(declared.restype, *declared.argtypes)(lambda *given: method(*given) or 0)
    function.errcheck, function.__name__ = declared.errcheck, name
    return function


@pytest.fixture
def driver(monkeypatch):
    driver, dll = XlDriver(), Mock(xlGetErrorString=Mock(return_value=b"Vector's words"))
    with (
        patch("ctypes.util.find_library", return_value="vxlapi64"),
        patch("ctypes.windll", Mock(LoadLibrary=lambda _: dll), create=True),
        patch.dict("sys.modules") as modules,
    ):
        modules.pop("can.interfaces.vector.xldriver", None)
        declarations = runpy.run_module("can.interfaces.vector.xldriver")
    calls = {
        name: c_function(name, declared, driver)
        for name, declared in declarations.items()
        if isinstance(declared, Mock) and name.startswith("xl") and not isinstance(declared.errcheck, Mock)
    }
    monkeypatch.setattr(canlib, "xldriver", SimpleNamespace(**calls))
    monkeypatch.setattr(canlib, "os", SimpleNamespace(name="nt"))
    monkeypatch.setattr(canlib, "HAS_EVENTS", False)
    yield driver
    assert not driver.transmitted


def test_silence_is_read_back_from_the_driver(driver):
    assert opened("vector").listen_only is ListenOnly.VERIFIED
    assert (driver.on_bus, driver.bitrate, driver.acknowledged) == (True, 250_000, False)


def test_a_virtual_channel_is_called_virtual(driver):
    driver.hardware = VIRTUAL
    assert opened("vector").listen_only is ListenOnly.VIRTUAL


@pytest.mark.parametrize(
    ("lacks", "words"),
    [("is_free", "another program holds init access"), ("takes_mode", "silent mode is off")],
)
def test_a_channel_that_would_acknowledge_is_not_activated_without_the_flag(driver, lacks, words):
    driver.bitrate = 250_000
    setattr(driver, lacks, False)
    assert words in refusal("vector")
    assert not driver.acknowledged
    assert (opened("vector", allow_ack=True).listen_only, driver.acknowledged) == (ListenOnly.NONE, True)


def test_each_sign_of_lost_frames_is_an_overrun(driver):
    adapter = opened("vector")
    driver.events = [(0, BCL, 0, 0), (0, BCL + 1, 1, 0), (0, BCL + 2, 0, 2), (QUEUE_OVERRUN, 0, 0, 0)]
    assert heard(adapter) == [BCL, "overrun", BCL + 1, "overrun", BCL + 2, "overrun"]
