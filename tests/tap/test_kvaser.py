"""python-can's Kvaser driver on a stand-in for CANlib."""

import ctypes
import importlib
from unittest.mock import patch

import pytest
from can.interfaces.kvaser import canlib

from sniffer.tap.health import ListenOnly
from tests.tap.opening import compiled, opened, refusal
from tests.tap.stubbed import BCL, Stub, heard

VIRTUAL, SILENT_MODE = 0x10000, 0x200000


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = compiled("kvaser.c", tmp_path_factory.mktemp("kvaser") / "libcanlib.so")
    # python-can binds its calls on import.
    with patch.dict(vars(canlib)):
        with patch.object(ctypes.cdll, "LoadLibrary", lambda _: ctypes.CDLL(str(path))):
            importlib.reload(canlib)
        yield path


@pytest.fixture
def device(library):
    device = Stub(library)
    device.calls.plug_in()
    yield device
    assert not device.transmitted


def test_it_listens_in_verified_silence_with_the_adapters_stamps(device):
    adapter = opened("kvaser")
    assert (adapter.listen_only, device.on_bus, device.acknowledged) == (ListenOnly.VERIFIED, True, False)
    device.calls.hear(BCL, 100)
    device.calls.hear(BCL, 5100)
    first, second = iter(adapter.receive, None)
    assert (first.arbitration_id, first.is_extended_id, first.data) == (BCL, True, BCL.to_bytes(4, "little"))
    assert second.timestamp - first.timestamp == pytest.approx(0.05, abs=1e-6)
    adapter.close()
    assert not device.is_open


@pytest.mark.parametrize(
    ("lacks", "words"),
    [("capabilities", "has no silent mode"), ("has_init_access", "did not take silent mode")],
)
def test_a_channel_that_would_acknowledge_stays_off_the_bus_without_the_flag(device, lacks, words):
    setattr(device, lacks, 0)
    assert words in refusal("kvaser")
    assert not device.acknowledged and not device.is_open
    assert (opened("kvaser", allow_ack=True).listen_only, device.acknowledged) == (ListenOnly.NONE, True)


def test_a_virtual_channel_opens_only_when_asked_for_and_is_called_virtual(device):
    device.capabilities = VIRTUAL | SILENT_MODE
    assert "cannot open it" in refusal("kvaser")
    assert opened("kvaser", accept_virtual=True).listen_only is ListenOnly.VIRTUAL


def test_an_overrun_is_counted_once_and_where_it_happened(device):
    adapter = opened("kvaser")
    device.calls.hear(1, 0)
    device.calls.lose_a_frame()
    device.calls.hear(3, 0)
    assert heard(adapter) == [1, "overrun", 3]
    adapter.poll()
    assert adapter.overruns == 1


@pytest.mark.parametrize(("can_reset", "overruns"), [(True, [0, 1, 1, 2]), (False, [0, 1, 1, 1])])
def test_a_loss_with_no_frame_after_it_is_read_from_the_status(device, can_reset, overruns):
    adapter, device.can_reset, counts = opened("kvaser"), can_reset, []
    for loses in (False, True, False, True):
        if loses:
            device.calls.lose_a_frame()
        adapter.poll()
        counts.append(adapter.overruns)
    assert counts == overruns
