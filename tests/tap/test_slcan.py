"""slcan against a model of each firmware. What counts is the mode that the controller ends up in."""

import sys
from contextlib import ExitStack, closing, suppress

import can
import pytest
import serial

from sniffer.errors import SnifferError
from sniffer.tap.adapters import slcan_port
from sniffer.tap.health import ListenOnly
from tests.tap.opening import opened, refusal
from tests.tap.slcan_firmware import (
    ACKNOWLEDGING,
    CLOSED,
    SILENT,
    ArduinoClone,
    Cantact,
    ComPort,
    Elmue,
    Lawicel,
    PluggedIn,
    StockCanable,
    WeAct,
)

WITH_SILENT_MODE, WITHOUT = [WeAct, Elmue, Lawicel], [StockCanable, Cantact, ArduinoClone]
BCL = b"T181056F45A510580E02\r"


@pytest.fixture
def plug_in(monkeypatch):
    if sys.platform == "win32":
        pytest.skip("needs a pty")

    def plug_in(firmware, **options):
        if isinstance(firmware, StockCanable):
            monkeypatch.setattr(slcan_port, "ANSWER_S", 0.15)
        return stack.enter_context(closing(PluggedIn(firmware, **options)))

    with ExitStack() as stack:
        yield plug_in


def tap(device, **options):
    return opened("slcan", device.path, sleep_after_open=0, **options)


def refused(device, **options):
    return refusal("slcan", device.path, sleep_after_open=0, **options)


@pytest.mark.parametrize("firmware", WITH_SILENT_MODE + WITHOUT)
@pytest.mark.parametrize(
    "options",
    [{}, {"firmware": "canable"}, {"firmware": "lawicel"}, {"listen_only": False}, {"bitrate": 100_000},
     {"btr": "011C", "timeout": 1, "ttyBaudrate": 921_600}],
    ids=str,
)  # fmt: skip
def test_no_option_makes_any_firmware_acknowledge(plug_in, firmware, options):
    device = plug_in(firmware())
    with suppress(SnifferError):
        tap(device, **options).close()
    assert device.modes() in ([CLOSED], [CLOSED, SILENT, CLOSED])


@pytest.mark.parametrize("firmware", WITH_SILENT_MODE)
@pytest.mark.parametrize(("bitrate", "allow_ack"), [(None, False), (125_000, False), (50_000, True)])
def test_firmware_with_a_silent_mode_is_put_in_it_and_hears(plug_in, firmware, bitrate, allow_ack):
    device = plug_in(firmware())
    adapter = tap(device, bitrate=bitrate, allow_ack=allow_ack)
    assert (device.modes(), device.firmware.bitrate) == ([CLOSED, SILENT], bitrate or 250_000)
    device.hear(BCL)
    assert (adapter.receive().arbitration_id, adapter.listen_only) == (0x181056F4, ListenOnly.REQUESTED)


@pytest.mark.parametrize("firmware", WITH_SILENT_MODE)
def test_a_slow_adapter_that_another_program_left_open_is_closed_first(plug_in, firmware):
    device = plug_in(firmware(ACKNOWLEDGING, unfinished=b"S"), delay_s=0.06)
    device.hear(BCL * 3)
    adapter = tap(device)
    assert (device.modes(), adapter.receive()) == ([ACKNOWLEDGING, CLOSED, SILENT], None)


def test_a_stock_canable_is_named_with_the_way_out(plug_in):
    text = refused(plug_in(StockCanable()), firmware="canable")
    assert all(words in text for words in ("stock CANable", "canable2.git", "candleLight", "--allow-ack"))


def test_an_adapter_that_never_answers_stays_closed_and_the_user_is_told(plug_in):
    device = plug_in(Cantact())
    notice = str(tap(device).notice)
    assert device.modes() == [CLOSED] and "CANtact" in notice and "candleLight" in notice


def test_firmware_that_takes_m1_for_an_acceptance_code_is_not_opened(plug_in):
    assert "firmware (V1013) confirms no silent mode" in refused(plug_in(ArduinoClone()))


@pytest.mark.parametrize("firmware", WITHOUT)
def test_with_allow_ack_the_others_open_and_say_so(plug_in, firmware):
    device = plug_in(firmware())
    assert tap(device, allow_ack=True).listen_only is ListenOnly.NONE
    assert (device.modes(), device.firmware.bitrate) == ([CLOSED, ACKNOWLEDGING], 250_000)


def test_a_lost_answer_to_l_is_not_followed_by_o(plug_in):
    class Forgetful(WeAct):
        def answer(self, command):
            return b"" if command == "L" else super().answer(command)

    device = plug_in(Forgetful())
    assert "confirms no silent mode" in refused(device) and device.modes() == [CLOSED]


def test_an_adapter_that_goes_on_receiving_whatever_it_is_told_is_refused(plug_in):
    class Deaf(Cantact):
        def answer(self, command):
            return BCL

    assert "ignores commands" in refused(plug_in(Deaf(ACKNOWLEDGING)))


def test_a_bit_rate_that_is_refused_is_named(plug_in):
    assert "refuses the bit rate 100000" in refused(plug_in(Lawicel()), bitrate=100_000)
    assert "bit rate must be one of" in refused(plug_in(Lawicel()), bitrate=200_000)


def test_a_second_tap_is_refused_and_leaves_the_first_undisturbed(plug_in):
    device = plug_in(Lawicel())
    first = tap(device)
    device.hear(BCL)
    assert "the port is in use" in refused(device)
    assert (device.modes(), first.receive().data.hex()) == ([CLOSED, SILENT], "a510580e02")


@pytest.mark.parametrize(
    ("key", "meant"), [("Firmware", "firmware"), ("sleep_after_opn", "sleep_after_open")]
)
def test_a_mistyped_argument_is_not_ignored(key, meant):
    assert f"takes no {key}; did you mean {meant}?" in refusal("slcan", "loop://", **{key: "1"})


@pytest.mark.parametrize("firmware", WITH_SILENT_MODE)
def test_on_windows_frames_are_read_without_a_descriptor_and_without_delay(monkeypatch, firmware):
    port = ComPort(firmware())
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
    adapter = opened("slcan", "COM5@921600", sleep_after_open=0)
    assert port.firmware.modes == [CLOSED, SILENT]

    port.waited_s = 0
    port.hear(BCL * 500 + BCL[:7])
    assert {bytes(adapter.receive().data) for _ in range(500)} == {bytes.fromhex("A510580E02")}
    assert port.waited_s == 0
    # A quiet bus must not make the loop spin.
    assert (adapter.receive(), port.waited_s > 0) == (None, True)
    port.hear(BCL[7:])
    assert (adapter.receive().arbitration_id, adapter.overruns) == (0x181056F4, 0)

    port.is_unplugged = True
    with pytest.raises((can.CanError, OSError)):
        adapter.receive()
    adapter.close()
    assert port.firmware.modes == [CLOSED, SILENT, CLOSED]
