"""What holds for every adapter, and those without a test file of their own. No real one has been tried."""

import json
import socket
import subprocess
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock, Mock, patch

import can
import pytest
from can.interfaces import BACKENDS

from sniffer.errors import SnifferError
from sniffer.tap.adapters import ADAPTERS, adapter_class
from sniffer.tap.health import ListenOnly
from sniffer.tap.request import parse_options
from tests.conftest import ROOT
from tests.tap.opening import opened, refusal


def names(driver):
    return [name for name, _, _ in driver.mock_calls]


def test_a_bus_refuses_to_send_and_ignores_can_ini(monkeypatch):
    monkeypatch.setenv("CAN_CONFIG", '{"receive_own_messages": true}')
    adapter = opened("virtual", "test")
    assert (adapter.listen_only, adapter._bus.receive_own_messages) == (ListenOnly.VIRTUAL, False)
    with can.Bus("test", "virtual", ignore_config=True) as other:
        for send in (adapter._bus.send, lambda message: adapter._bus.send_periodic(message, 1)):
            with pytest.raises(can.CanOperationError, match="never transmits"):
                send(can.Message())
        assert other.recv(0) is None


@pytest.mark.parametrize(
    "interface",
    [
        "gs_usb",
        "canalystii",
        "ixxat",
        "etas",
        "neovi",
        "nican",
        "iscan",
        "usb2can",
        "robotell",
        "neousys",
        "serial",
        "socketcand",
    ],
)
def test_what_cannot_be_silenced_is_refused_before_its_driver_is_touched(interface):
    with patch.object(adapter_class(interface), "_bus_class") as bus_class:
        assert "add --allow-ack" in refusal(interface, "0")
    bus_class.assert_not_called()


def test_a_plug_in_that_is_not_in_the_table_opens_only_with_the_flag(monkeypatch):
    monkeypatch.setitem(BACKENDS, "newcomer", BACKENDS["virtual"])
    assert "no silent mode" in refusal("newcomer", "0")
    assert opened("newcomer", "0", allow_ack=True).listen_only is ListenOnly.NONE
    assert "choose one of" in refusal("nonesuch")


@pytest.mark.parametrize(
    ("interface", "key"),
    [("slcan", "listen_only"), ("pcan", "state"), ("kvaser", "driver_mode"), ("zlgcan", "resistance"),
     ("candle", "channel_configs"), ("cantact", "monitor"), ("virtual", "can_filters")],
)  # fmt: skip
def test_options_cannot_undo_silence(interface, key):
    assert f"cannot set {key}" in refusal(interface, "0", allow_ack=True, **{key: False})


def test_options_are_typed():
    pairs = ["a=False", "b=0x10", "c=0.5", "host=127.0.0.1", "serial=0042", "e=None", "f=x=y"]
    assert list(parse_options(pairs).values()) == [False, 16, 0.5, "127.0.0.1", "0042", None, "x=y"]
    with pytest.raises(SnifferError, match="not KEY=VALUE"):
        parse_options(["port"])


@pytest.mark.parametrize("interface", [name for name in ADAPTERS if adapter_class(name).extra])
def test_a_missing_package_is_named_with_an_extra_that_exists(interface, monkeypatch):
    module, extra = adapter_class(interface).extra
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install "gbt27930-sniffer[{extra}]"' in refusal(interface, "0", allow_ack=True)
    assert f"\n{extra} = [" in (ROOT / "pyproject.toml").read_text()


@pytest.mark.parametrize("error", ["ImportError", "OSError"])
def test_a_package_whose_dll_does_not_load_is_not_called_missing(error, tmp_path, monkeypatch):
    (tmp_path / "candle.py").write_text(f"raise {error}('DLL load failed while importing bindings')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "candle", raising=False)
    text = refusal("candle")
    assert "candle is installed" in text and "DLL load failed" in text and "pip install" not in text
    with patch("sniffer.tap.adapter.sys", platform="win32"):
        assert "Visual C++" in refusal("candle")


def test_a_missing_vendor_library_is_named(monkeypatch):
    monkeypatch.setattr("can.interfaces.pcan.basic.find_library", lambda _: None)
    monkeypatch.setattr("can.interfaces.vector.canlib.xldriver", None)
    monkeypatch.delattr("can.interfaces.kvaser.canlib.canOpenChannel", raising=False)
    monkeypatch.delattr("can.interfaces.kvaser.canlib.canGetNumberOfChannels", raising=False)
    for interface, site in (("pcan", "peak-system.com"), ("vector", "vector.com"), ("kvaser", "kvaser.com")):
        assert "its driver is missing" in refusal(interface) and site in refusal(interface)


class TestSocketcan:
    @pytest.fixture
    def link(self, monkeypatch):
        """As `ip -details -json` prints it: the supported modes list LISTEN-ONLY even when it is off."""
        settings = {"ctrlmode_supported": ["LOOPBACK", "LISTEN-ONLY"], "bittiming": {"bitrate": 250_000}}
        link = {
            "flags": ["NOARP", "UP"],
            "link_type": "can",
            "linkinfo": {"info_kind": "can", "info_data": settings},
        }
        monkeypatch.setattr("shutil.which", lambda *_, **__: "ip")
        monkeypatch.setattr(
            "subprocess.run", lambda *_, **__: subprocess.CompletedProcess((), 0, json.dumps([link]), "")
        )
        if not hasattr(socket, "CMSG_SPACE"):
            pytest.skip("python-can's SocketCAN needs a POSIX socket module")
        with patch("can.interfaces.socketcan.socketcan.create_socket") as create:
            yield SimpleNamespace(json=link, settings=settings, create=create)

    def test_a_link_that_acknowledges_is_refused_with_the_fix(self, link):
        text = refusal("socketcan", "can1")
        assert "ip link set can1 type can bitrate 250000 listen-only on" in text and "--allow-ack" in text
        link.create.assert_not_called()
        assert opened("socketcan", "can1", allow_ack=True).listen_only is ListenOnly.NONE

    def test_a_listen_only_link_is_verified_and_tells_its_rate(self, link):
        link.settings |= {"ctrlmode": ["LISTEN-ONLY"], "bittiming": {"bitrate": 125_000}}
        adapter = opened("socketcan")
        assert (adapter.listen_only, adapter.bitrate) == (ListenOnly.VERIFIED, 125_000)
        assert set(names(link.create.return_value)) == {"setsockopt", "bind"}
        assert "runs at 125000 bit/s" in refusal("socketcan", bitrate=250_000)
        link.json["flags"] = ["NOARP"]
        assert "the link is down" in refusal("socketcan")

    def test_a_virtual_link_needs_no_flag(self, link):
        link.json["linkinfo"] = {"info_kind": "vcan"}
        assert opened("socketcan", "vcan0").listen_only is ListenOnly.VIRTUAL

    def test_without_ip_nothing_is_verified(self, link, monkeypatch):
        monkeypatch.setattr("shutil.which", lambda *_, **__: None)
        assert "cannot be shown to be listen-only" in refusal("socketcan")

    def test_an_overflow_of_the_controller_is_an_overrun(self, link):
        link.settings["ctrlmode"] = ["LISTEN-ONLY"]
        adapter = opened("socketcan")
        errors = [can.Message(arbitration_id=4, data=[0, code], is_error_frame=True) for code in (0x04, 0x01)]
        with patch.object(adapter._bus, "recv", side_effect=errors):
            assert [(adapter.receive(), adapter.overruns)[1] for _ in errors] == [0, 1]


def test_systec_starts_in_listen_only_mode():
    with patch("can.interfaces.systec.ucanbus.Ucan") as driver:
        driver().get_hardware_info.return_value = Mock(), None, None
        assert opened("systec").listen_only is ListenOnly.REQUESTED
    assert driver().init_can.call_args.kwargs["mode"] == 1


def test_nixnet_starts_listen_only_and_unterminated(monkeypatch):
    driver = MagicMock()
    monkeypatch.setitem(sys.modules, "nixnet", driver)
    monkeypatch.setattr("can.interfaces.nixnet.nixnet", driver)
    opened("nixnet", _testing=True)
    settings = driver.session.FrameOutStreamSession().intf
    assert (settings.can_lstn_only, settings.can_term, settings.baud_rate) == (
        True,
        driver.constants.CanTerm.OFF,
        250_000,
    )


def test_cantact_starts_as_a_monitor(monkeypatch):
    driver = Mock()
    monkeypatch.setitem(sys.modules, "cantact", driver)
    monkeypatch.setattr("can.interfaces.cantact.cantact", driver)
    opened("cantact")
    assert [str(call) for call in driver.Interface().mock_calls[-2:]] == [
        "call.set_monitor(0, True)",
        "call.start()",
    ]
