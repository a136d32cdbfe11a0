"""`sniffer live` without `-i`."""

import ctypes
import sys
from types import SimpleNamespace

import can
import pytest

from sniffer.tap import usb


@pytest.fixture
def listed(sniffer, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(usb, "SYSFS", tmp_path)
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    monkeypatch.setattr(can, "detect_available_configs", lambda _: [])
    return lambda: [" ".join(line.split()) for line in sniffer("live").out.splitlines()[1:-1]]


def test_each_adapter_gets_its_line_and_a_broken_driver_hides_no_other(listed, monkeypatch):
    def detect(interface):
        if interface == "vector":
            raise OSError("a broken driver")
        return {
            "pcan": [{"interface": "pcan", "channel": "PCAN_USBBUS2", "device_name": "PCAN-USB"}],
            "ixxat": [{"interface": "ixxat", "channel": 0}],
        }.get(interface, [])

    monkeypatch.setattr(can, "detect_available_configs", detect)
    port = SimpleNamespace(device="COM5", vid=0x16D0, description="CANable\x1b[2J")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    assert listed() == [
        "sniffer live -i pcan -c PCAN_USBBUS2 PCAN-USB",
        "sniffer live -i ixxat -c 0 has no silent mode",
        "sniffer live -i slcan -c COM5 USB serial port, if it speaks slcan: CANable\\x1b[2J",
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="imitates Linux's sysfs")
def test_an_adapter_whose_library_is_missing_is_listed_with_what_it_needs(listed, tmp_path):
    for port, (vendor, product) in {
        "1-1": ("04d8", "0053"),
        "1-2": ("046d", "c077"),
        "1-3": ("04d8", "0053"),
    }.items():
        (tmp_path / port).mkdir()
        (tmp_path / port / "idVendor").write_text(f"{vendor}\n")
        (tmp_path / port / "idProduct").write_text(f"{product}\n")
    first, second = listed()
    assert first.startswith("sniffer live -i controlcan -c 0 CANalyst-II")
    assert "libcontrolcan.so was not found" in first
    assert second.startswith("sniffer live -i controlcan -c 0 --bus-kwargs device_index=1 ")


def test_usb_ids_on_windows_count_a_composite_device_once():
    names = "USB\\ROOT_HUB30\\4&1\0USB\\VID_04D8&PID_0053\\5&2\0USB\\VID_0C66&PID_000C&MI_00\\6&3\0"
    names += "USB\\VID_0C66&PID_000C\\7\0\0"

    def size(length, *_):
        ctypes.cast(length, ctypes.POINTER(ctypes.c_ulong))[0] = len(names)

    def fill(_, buffer, *__):
        buffer[:] = names

    manager = SimpleNamespace(CM_Get_Device_ID_List_SizeW=size, CM_Get_Device_ID_ListW=fill)
    assert usb.windows_usb_ids(manager) == ["04d8:0053", "0c66:000c"]
