"""The candle plug-in, with its native code, on a stand-in for libusb and the adapter's firmware."""

import ctypes
import gc
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from itertools import product

import can
import pytest

from sniffer.capture.source import Clock
from sniffer.tap.health import ListenOnly
from tests.tap.opening import OPEN, compiled, opened, refusal
from tests.tap.stubbed import BCL, Stub, heard

pytestmark = pytest.mark.skipif(not find_spec("candle"), reason="needs the extra candle")

LISTEN_ONLY, STAMPS = 0x01, 0x10
# tseg1 from and to, tseg2 from and to, the most sjw, and the prescaler from, to and by.
BXCAN, M_CAN = (1, 16, 1, 8, 4, 1, 1024, 1), (1, 256, 1, 128, 128, 1, 512, 1)
ONLY_EVEN_PRESCALERS = (4, 16, 2, 8, 1, 2, 256, 2)
CASES = []


def case(function):
    CASES.append(function)
    return function


def plug_in(device, features=LISTEN_ONLY | STAMPS, mhz=48, limits=BXCAN):
    device.array("limits", 10)[:] = features, mhz * 10**6, *limits
    device.calls.plug_in()


@case
def every_rate_is_made_from_every_clock_within_the_limits(device):
    clocks = (8, 16, 36, 40, 42, 48, 60, 64, 80, 160, 170)
    for mhz, limits, bitrate in product(
        clocks, (BXCAN, M_CAN, ONLY_EVEN_PRESCALERS), (250_000, 125_000, 50_000)
    ):
        plug_in(device, mhz=mhz, limits=limits)
        opened("candle", bitrate=bitrate).close()
        prop_seg, phase_seg1, tseg2, sjw, brp = device.array("timing", 5)
        tseg1 = prop_seg + phase_seg1
        least_tseg1, most_tseg1, least_tseg2, most_tseg2, most_sjw, least_brp, most_brp, step = limits
        assert mhz * 10**6 / brp / (1 + tseg1 + tseg2) == bitrate
        assert (1 + tseg1) / (1 + tseg1 + tseg2) == pytest.approx(0.875, abs=0.045)
        assert least_tseg1 <= tseg1 <= most_tseg1 and least_tseg2 <= tseg2 <= most_tseg2
        assert 1 <= sjw <= min(most_sjw, tseg2) and brp in range(least_brp, most_brp + 1, step)
        assert not device.acknowledged


@case
def the_sample_point_can_be_chosen(device):
    plug_in(device, mhz=160, limits=M_CAN)
    opened("candle", sample_point=80)
    prop_seg, phase_seg1, tseg2, _, _ = device.array("timing", 5)
    assert tseg2 / (1 + prop_seg + phase_seg1 + tseg2) == pytest.approx(0.2)


@case
def what_the_device_cannot_do_is_refused(device):
    plug_in(device, mhz=170)
    assert "cannot make 5000 bit/s from its 170 MHz clock" in refusal("candle", bitrate=5000)
    assert "its last channel is 0" in refusal("candle", "1")
    assert not device.on_bus


@case
def firmware_without_listen_only_mode_stays_off_the_bus_without_the_flag(device):
    plug_in(device, features=0)
    assert "firmware has no listen-only mode" in refusal("candle")
    assert not device.acknowledged
    adapter = opened("candle", allow_ack=True)
    assert (adapter.listen_only, adapter.clock, device.acknowledged) == (ListenOnly.NONE, Clock.HOST, True)


@case
def frames_carry_the_adapters_stamps(device):
    plug_in(device)
    adapter = opened("candle", "A:0")
    device.calls.hear(BCL, 2)
    assert [(m.arbitration_id, m.timestamp) for m in iter(adapter.receive, None)] == [
        (BCL, 0),
        (BCL + 1, 0.001),
    ]
    assert (adapter.listen_only, adapter.clock, device.acknowledged) == (
        ListenOnly.REQUESTED,
        Clock.UTC,
        False,
    )
    adapter.close()
    assert not device.on_bus and not device.is_claimed


@case
def a_full_queue_is_an_overrun_where_the_frames_are_missing(device):
    plug_in(device)
    adapter = opened("candle")
    device.calls.hear(0, 1022)
    assert heard(adapter) == [*range(1022)]
    device.calls.hear(0, 1500)
    assert adapter.receive().arbitration_id == 0
    device.calls.hear(1500, 1)
    assert heard(adapter) == [*range(1, 1023), "overrun", 1500]


@case
def unplugging_is_noticed_and_it_opens_again(device):
    plug_in(device)
    adapter = opened("candle")
    adapter.poll()
    device.calls.unplug()
    with pytest.raises(can.CanOperationError, match="unplugged"):
        adapter.poll()
    adapter.close()
    assert "not found" in refusal("candle")
    plug_in(device)
    adapter = opened("candle")
    device.calls.hear(BCL, 1)
    assert heard(adapter) == [BCL]


def run(function, library):
    device = Stub(library, ctypes.RTLD_GLOBAL)
    # The plug-in must let go of a device without the garbage collector's help.
    gc.disable()
    try:
        function(device)
        assert not device.transmitted
    finally:
        while OPEN:
            OPEN.pop().close()
        gc.collect()


@pytest.fixture(scope="module")
def run_apart(tmp_path_factory):
    """The plug-in has libusb built in. The stand-in takes its place only in a process that loads it first."""
    library = compiled("gs_usb.c", tmp_path_factory.mktemp("candle") / "libusb.so")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        yield lambda function: process.submit(run, function, library).result()


@pytest.mark.parametrize("function", CASES)
def test_candle(run_apart, function):
    run_apart(function)
