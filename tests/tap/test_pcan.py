"""python-can's PEAK driver on a stand-in for PCAN-Basic."""

import can
import pytest

from sniffer.tap.adapters import open_listener, pcan
from sniffer.tap.health import Silence
from sniffer.tap.listener import AcknowledgedError
from sniffer.tap.request import Request
from tests.tap.opening import compiled, opened, refusal
from tests.tap.stubbed import BCL, Stub, heard

OVERRUN, BUS_HEAVY, QUEUE_OVERRUN, NO_HARDWARE, BUS_PASSIVE = 0x02, 0x08, 0x40, 0x1400, 0x40000


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return compiled("pcanbasic.c", tmp_path_factory.mktemp("pcan") / "libpcanbasic.so")


@pytest.fixture
def adapter(library, monkeypatch):
    monkeypatch.setattr("can.interfaces.pcan.basic.find_library", lambda _: str(library))
    adapter = Stub(library)
    adapter.calls.plug_in()
    yield adapter
    assert not adapter.transmitted


def test_it_listens_but_the_linux_librarys_echo_verifies_nothing(adapter):
    listener = opened("pcan")
    adapter.calls.hear(BCL)
    assert (listener.silence, heard(listener)) == (Silence.REQUESTED, [BCL])
    assert (adapter.btr, adapter.acknowledged) == (0x011C, False)


def test_on_windows_the_mode_that_is_read_back_is_verified(adapter, monkeypatch):
    monkeypatch.setattr(pcan, "_READS_MODE_BACK", True)
    assert (opened("pcan").silence, adapter.acknowledged) == (Silence.VERIFIED, False)


@pytest.mark.parametrize(
    ("trouble", "words"),
    [("refuses", "refused listen-only mode (PEAK's words)"), ("is_shared", "another program has it open")],
)
def test_a_channel_that_would_acknowledge_is_not_joined_without_the_flag(
    adapter, monkeypatch, trouble, words
):
    monkeypatch.setattr(pcan, "_READS_MODE_BACK", True)
    setattr(adapter, trouble, True)
    assert words in refusal("pcan")
    assert not adapter.acknowledged
    assert (opened("pcan", allow_ack=True).silence, adapter.acknowledged) == (Silence.NONE, True)


def test_a_mode_that_did_not_hold_closes_it_for_good(adapter):
    adapter.forgets = True
    with pytest.raises(AcknowledgedError, match="listen-only mode is off"):
        open_listener(Request("pcan"))
    assert not adapter.on_bus


def test_a_rate_that_would_become_500_k_is_refused(adapter):
    assert "bit rate must be one of" in refusal("pcan", bitrate=200_000)


def test_a_status_frame_is_no_frame_and_an_overflow_is_an_overrun(adapter):
    listener = opened("pcan")
    for can_id, status in ((BCL, BUS_HEAVY), (BCL + 1, OVERRUN), (BCL + 2, 0)):
        adapter.calls.hear(can_id)
        adapter.calls.report(status)
    assert heard(listener) == [BCL, BCL + 1, "overrun", BCL + 2]


@pytest.mark.parametrize(
    ("answer", "events"),
    [(QUEUE_OVERRUN, ["overrun"]), (OVERRUN | BUS_HEAVY, ["overrun"]), (BUS_PASSIVE, [])],
)
def test_only_a_failure_of_the_adapter_stops_the_reading(adapter, answer, events):
    listener, adapter.answer = opened("pcan"), answer
    assert heard(listener) == events
    adapter.answer = NO_HARDWARE
    with pytest.raises(can.CanOperationError):
        listener.receive()
