"""python-can's real constructors on patched drivers. No real adapter has been tried."""

import json
import socket
import subprocess
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock, Mock, patch

import can
import pytest
from can.interfaces import BACKENDS

from sniffer.capture.source import Clock
from sniffer.errors import SnifferError
from sniffer.tap.adapters import ADAPTERS, listener_class
from sniffer.tap.health import Silence
from sniffer.tap.request import parse_options
from tests.conftest import ROOT
from tests.tap.opening import opened, refusal

BCL = 0x181056F4


def names(driver):
    return [name for name, _, _ in driver.mock_calls]


def test_a_bus_refuses_to_send_and_ignores_can_ini(monkeypatch):
    monkeypatch.setenv("CAN_CONFIG", '{"receive_own_messages": true}')
    listener = opened("virtual", "test")
    assert (listener.silence, listener._bus.receive_own_messages) == (Silence.VIRTUAL, False)
    with can.Bus("test", "virtual", ignore_config=True) as other:
        for send in (listener._bus.send, lambda message: listener._bus.send_periodic(message, 1)):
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
    with patch.object(listener_class(interface), "_bus_class") as bus_class:
        assert "add --allow-ack" in refusal(interface, "0")
    bus_class.assert_not_called()


def test_a_plug_in_that_is_not_in_the_table_opens_only_with_the_flag(monkeypatch):
    monkeypatch.setitem(BACKENDS, "newcomer", BACKENDS["virtual"])
    assert "no silent mode" in refusal("newcomer", "0")
    assert opened("newcomer", "0", allow_ack=True).silence is Silence.NONE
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


@pytest.mark.parametrize("interface", [name for name in ADAPTERS if listener_class(name).extra])
def test_a_missing_package_is_named_with_an_extra_that_exists(interface, monkeypatch):
    module, extra = listener_class(interface).extra
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install "gbt27930-sniffer[{extra}]"' in refusal(interface, "0", allow_ack=True)
    assert f"\n{extra} = [" in (ROOT / "pyproject.toml").read_text()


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
        assert opened("socketcan", "can1", allow_ack=True).silence is Silence.NONE

    def test_a_listen_only_link_is_verified_and_tells_its_rate(self, link):
        link.settings |= {"ctrlmode": ["LISTEN-ONLY"], "bittiming": {"bitrate": 125_000}}
        listener = opened("socketcan")
        assert (listener.silence, listener.bitrate) == (Silence.VERIFIED, 125_000)
        assert set(names(link.create.return_value)) == {"setsockopt", "bind"}
        assert "runs at 125000 bit/s" in refusal("socketcan", bitrate=250_000)
        link.json["flags"] = ["NOARP"]
        assert "the link is down" in refusal("socketcan")

    def test_a_virtual_link_needs_no_flag(self, link):
        link.json["linkinfo"] = {"info_kind": "vcan"}
        assert opened("socketcan", "vcan0").silence is Silence.VIRTUAL

    def test_without_ip_nothing_is_verified(self, link, monkeypatch):
        monkeypatch.setattr("shutil.which", lambda *_, **__: None)
        assert "cannot be shown to be listen-only" in refusal("socketcan")

    def test_an_overflow_of_the_controller_is_an_overrun(self, link):
        link.settings["ctrlmode"] = ["LISTEN-ONLY"]
        listener = opened("socketcan")
        errors = [can.Message(arbitration_id=4, data=[0, code], is_error_frame=True) for code in (0x04, 0x01)]
        with patch.object(listener._bus, "recv", side_effect=errors):
            assert [(listener.receive(), listener.overruns)[1] for _ in errors] == [0, 1]


class TestPcan:
    LISTEN_ONLY, STATUS_FRAMES, QUEUE_OVERRUN, ILLEGAL_HARDWARE = 0x08, 0x1E, 0x40, 0x1400

    @pytest.fixture
    def driver(self):
        driver = Mock(values={}, refuses=False, forgets=False)

        def set_value(_, parameter, value):
            if parameter.value == self.LISTEN_ONLY and driver.refuses:
                return 0x4000
            driver.values[parameter.value] = 0 if driver.forgets else value
            return 0

        driver.SetValue.side_effect = set_value
        driver.GetValue.side_effect = lambda _, what: (
            0,
            b"4.6.0" if what.value == 5 else driver.values.get(what.value, 0),
        )
        driver.Initialize.side_effect = lambda *_: driver.configure_mock(at_start=dict(driver.values)) or 0
        driver.GetErrorText.return_value = 0, b"the driver's words"
        with patch("can.interfaces.pcan.pcan.PCANBasic", return_value=driver):
            yield driver

    def test_silence_is_set_before_the_start_and_read_back(self, driver):
        assert opened("pcan").silence is Silence.VERIFIED
        assert driver.at_start == {self.LISTEN_ONLY: 1}
        assert (driver.Initialize.call_args.args[1].value, driver.values[self.STATUS_FRAMES]) == (0x011C, 0)
        assert "Write" not in names(driver)

    def test_a_refusal_of_the_driver_keeps_it_off_the_bus(self, driver):
        driver.refuses = True
        assert "refused listen-only mode (the driver's words)" in refusal("pcan")
        driver.Initialize.assert_not_called()
        assert opened("pcan", allow_ack=True).silence is Silence.NONE

    def test_a_mode_that_did_not_hold_closes_it(self, driver):
        driver.forgets = True
        assert "listen-only mode is off" in refusal("pcan")
        assert names(driver)[-1] == "Uninitialize"

    def test_a_rate_that_would_become_500_k_is_refused(self, driver):
        assert "bit rate must be one of" in refusal("pcan", bitrate=200_000)

    def test_an_overrun_is_no_reason_to_stop(self, driver):
        listener = opened("pcan")
        driver.Read.return_value = self.QUEUE_OVERRUN, None, None
        assert (listener.receive(), listener.overruns) == (None, 1)
        driver.Read.return_value = self.ILLEGAL_HARDWARE, None, None
        with pytest.raises(can.CanOperationError):
            listener.receive()


class TestKvaser:
    SILENT, NORMAL, ACCEPT_VIRTUAL = 1, 4, 0x20

    @pytest.fixture
    def driver(self, monkeypatch):
        from can.interfaces.kvaser import canlib

        driver = Mock(mode=self.SILENT)
        driver.canGetBusOutputControl.side_effect = lambda _, mode: (
            setattr(mode.contents, "value", driver.mode) or 0
        )
        calls = """canGetNumberOfChannels canOpenChannel canIoCtlInit canSetBusParams canSetBusOutputControl
            canBusOn canSetAcceptanceFilter kvReadTimer canWrite canWriteSync canBusOff canClose
            canRequestBusStatistics canGetBusStatistics"""
        for name in calls.split():
            monkeypatch.setattr(canlib, name, getattr(driver, name), raising=False)
        monkeypatch.setitem(vars(canlib), "__canlib", driver)
        return driver

    def test_silence_is_set_and_read_back_before_the_bus_is_on(self, driver):
        listener = opened("kvaser", "0")
        assert listener.silence is Silence.VERIFIED
        order = [
            name
            for name in names(driver)
            if "Output" in name or name in ("canBusOn", "canOpenChannel", "canWrite")
        ]
        assert order == ["canOpenChannel", "canSetBusOutputControl", "canGetBusOutputControl", "canBusOn"]
        assert driver.canSetBusOutputControl.call_args.args[1] == self.SILENT
        assert not driver.canOpenChannel.call_args.args[1] & self.ACCEPT_VIRTUAL
        driver.canGetBusStatistics.side_effect = lambda _, stats, __: setattr(stats.contents, "m_overruns", 3)
        listener.poll()
        assert listener.overruns == 3
        listener.close()

    def test_a_model_without_silent_mode_stays_off_the_bus(self, driver):
        driver.mode = self.NORMAL
        assert "did not take silent mode" in refusal("kvaser")
        assert "canBusOn" not in names(driver) and "canClose" in names(driver)


class TestVector:
    @pytest.fixture
    def driver(self, monkeypatch):
        driver = Mock(granted=1)
        driver.xlOpenPort.side_effect = lambda _, __, ___, permission, *rest: setattr(
            permission, "value", driver.granted
        )
        monkeypatch.setattr("can.interfaces.vector.canlib.xldriver", driver)
        monkeypatch.setattr(
            "can.interfaces.vector.canlib.get_channel_configs", lambda: [Mock(channel_index=0)]
        )
        return driver

    def test_silence_is_set_before_the_channel_is_active(self, driver):
        listener = opened("vector", _testing=True)
        assert listener.silence is Silence.VERIFIED
        assert names(driver).index("xlCanSetChannelOutput") < names(driver).index("xlActivateChannel")
        assert (
            driver.xlCanSetChannelOutput.call_args.args[2],
            driver.xlCanSetChannelBitrate.call_args.args[2],
        ) == (0, 250_000)

        def receive(_, __, event):
            event.tag, event.flags, event.tagData.msg.id = 1, 1, BCL | 1 << 31

        driver.xlReceive.side_effect = receive
        assert (listener.receive().arbitration_id, listener.overruns) == (BCL, 1)

    def test_a_channel_that_another_program_holds_is_not_activated(self, driver):
        driver.granted = 0
        assert "another program holds init access" in refusal("vector", _testing=True)
        assert "xlActivateChannel" not in names(driver)


class TestCandle:
    @pytest.fixture
    def device(self, monkeypatch):
        pytest.importorskip("candle", reason="needs the extra candle")
        device = MagicMock()
        device[0].clock_frequency = 48_000_000
        monkeypatch.setattr("candle_api.list_device", lambda: [device])
        return device

    def test_it_starts_listen_only(self, device):
        device[0].feature.hardware_timestamp = False
        listener = opened("candle")
        assert (listener.silence, listener.clock) == (Silence.REQUESTED, Clock.HOST)
        assert device[0].start.call_args.kwargs["listen_only"] is True
        device.is_connected = False
        with pytest.raises(can.CanOperationError, match="unplugged"):
            listener.poll()

    def test_firmware_without_the_mode_is_not_opened(self, device):
        device[0].feature.listen_only = False
        assert "firmware has no listen-only mode" in refusal("candle")
        device.open.assert_not_called()


def test_zlgcan_is_silent_and_unterminated_on_every_channel_that_it_opens():
    pytest.importorskip("zlgcan", reason="needs the extra zlgcan")
    driver = Mock()
    driver.zlgcan_recv.return_value = []
    calls = (
        "ZCanChlCfgPy",
        "zlgcan_init_can",
        "zlgcan_device_info",
        "zlgcan_close",
        "zlgcan_recv",
        "zlgcan_send",
    )
    with patch.multiple("zlgcan.zlgcan", **{name: getattr(driver, name) for name in calls}):
        assert "device_type=USBCAN2" in refusal("zlgcan")
        listener = opened("zlgcan", "1", device_type="USBCANFD-200U", libpath="zlg")
        listener.receive()
        listener.close()
    settings = [
        (c.kwargs["chl_mode"], c.kwargs["resistance"], c.kwargs["bitrate"])
        for c in driver.ZCanChlCfgPy.call_args_list
    ]
    assert settings == [(1, False, 250_000)] * 2
    assert driver.zlgcan_init_can.call_args.args[:2] == ("zlg", 41)
    assert {call.args[1] for call in driver.zlgcan_recv.call_args_list} == {1}
    driver.zlgcan_send.assert_not_called()


def test_systec_starts_in_listen_only_mode():
    with patch("can.interfaces.systec.ucanbus.Ucan") as driver:
        driver().get_hardware_info.return_value = Mock(), None, None
        assert opened("systec").silence is Silence.REQUESTED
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


def test_seeedstudio_gets_one_frame_of_settings_that_says_silent():
    with patch("serial.Serial") as port:
        opened("seeedstudio", "COM3")
    (written,) = [call.args[0] for call in port().write.call_args_list]
    assert written.hex(" ") == "aa 55 12 05 02 00 00 00 00 00 00 00 00 02 01 00 00 00 00 1c"
