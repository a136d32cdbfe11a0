"""python-can's PEAK driver on a stand-in for PCAN-Basic."""

import can
import pytest

from sniffer.tap.adapter import AcknowledgedError
from sniffer.tap.adapters import open_adapter, pcan
from sniffer.tap.health import ListenOnly
from sniffer.tap.request import Request
from tests.tap.opening import compiled, opened, refusal
from tests.tap.stubbed import BCL, Stub, heard

OVERRUN, BUS_HEAVY, QUEUE_OVERRUN, NO_HARDWARE, BUS_PASSIVE = 0x02, 0x08, 0x40, 0x1400, 0x40000


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return compiled("pcanbasic.c", tmp_path_factory.mktemp("pcan") / "libpcanbasic.so")


@pytest.fixture
def device(library, monkeypatch):
    monkeypatch.setattr("can.interfaces.pcan.basic.find_library", lambda _: str(library))
    device = Stub(library)
    device.calls.plug_in()
    yield device
    assert not device.transmitted


def test_it_listens_but_the_linux_librarys_echo_verifies_nothing(device):
    adapter = opened("pcan")
    device.calls.hear(BCL)
    assert (adapter.listen_only, heard(adapter)) == (ListenOnly.REQUESTED, [BCL])
    assert (device.btr, device.acknowledged) == (0x011C, False)


def test_on_windows_the_mode_that_is_read_back_is_verified(device, monkeypatch):
    monkeypatch.setattr(pcan, "_READS_MODE_BACK", True)
    assert (opened("pcan").listen_only, device.acknowledged) == (ListenOnly.VERIFIED, False)


@pytest.mark.parametrize(
    ("trouble", "words"),
    [("refuses", "refused listen-only mode (PEAK's words)"), ("is_shared", "another program has it open")],
)
def test_a_channel_that_would_acknowledge_is_not_joined_without_the_flag(device, monkeypatch, trouble, words):
    monkeypatch.setattr(pcan, "_READS_MODE_BACK", True)
    setattr(device, trouble, True)
    assert words in refusal("pcan")
    assert not device.acknowledged
    assert (opened("pcan", allow_ack=True).listen_only, device.acknowledged) == (ListenOnly.NONE, True)


def test_a_mode_that_did_not_hold_closes_it_for_good(device):
    device.forgets = True
    with pytest.raises(AcknowledgedError, match="listen-only mode is off"):
        open_adapter(Request("pcan"))
    assert not device.on_bus


def test_a_rate_that_would_become_500_k_is_refused(device):
    assert "bit rate must be one of" in refusal("pcan", bitrate=200_000)


def test_a_status_frame_is_no_frame_and_an_overflow_is_an_overrun(device):
    adapter = opened("pcan")
    for can_id, status in ((BCL, BUS_HEAVY), (BCL + 1, OVERRUN), (BCL + 2, 0)):
        device.calls.hear(can_id)
        device.calls.report(status)
    assert heard(adapter) == [BCL, BCL + 1, "overrun", BCL + 2]


@pytest.mark.parametrize(
    ("answer", "events"),
    [(QUEUE_OVERRUN, ["overrun"]), (OVERRUN | BUS_HEAVY, ["overrun"]), (BUS_PASSIVE, [])],
)
def test_only_a_failure_of_the_adapter_stops_the_reading(device, answer, events):
    adapter, device.answer = opened("pcan"), answer
    assert heard(adapter) == events
    device.answer = NO_HARDWARE
    with pytest.raises(can.CanOperationError):
        adapter.receive()
