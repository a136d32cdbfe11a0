"""The zlgcan plug-in, with its native code, on a stand-in for ZLG's libraries."""

import shutil

import can
import pytest

from sniffer.capture.source import Clock
from sniffer.tap import usb
from sniffer.tap.adapters import zlgcan
from sniffer.tap.health import ListenOnly
from tests.tap.opening import compiled, opened, refusal
from tests.tap.stubbed import BCL, Stub, heard

pytest.importorskip("zlgcan", reason="needs the extra zlgcan")

# Like the file that comes with the libraries, it lacks 250 kbit/s for the USBCANFD models.
BITRATES = """\
4: {bitrate: {250000: {timing0: 0x01, timing1: 0x1c}}}
59: {bitrate: {250000: {tseg1: 31, tseg2: 8, sjw: 8, smp: 0, brp: 4}}}
41:
  clock: 60000000
  bitrate:
    500000: { tseg1: 2, tseg2: 0, sjw: 0, smp: 80, brp: 23 }
"""
LINE_FOR_250_K = "    250000: { tseg1: 12, tseg2: 1, sjw: 1, smp: 0, brp: 14 }\n"
MODELS = [("USBCAN2", "0471:1200"), ("USBCANFD-200U", "3068:0009")]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return compiled("zlg.c", tmp_path_factory.mktemp("zlg") / "zlg.so")


@pytest.fixture
def folder(library, tmp_path, monkeypatch):
    """The libraries, where the plug-in looks when no libpath is given."""
    monkeypatch.chdir(tmp_path)
    (libraries := tmp_path / "library/linux/x86_64").mkdir(parents=True)
    for name in ("usbcan", "usbcan-4e", "usbcan-8e", "usbcanfd", "usbcanfd800u"):
        (libraries / f"lib{name}.so").symlink_to(library)
    (tmp_path / "library/bitrate.cfg.yaml").write_text(BITRATES + LINE_FOR_250_K)
    return tmp_path / "library"


@pytest.fixture
def device(library, folder):
    device = Stub(library)
    device.calls.plug_in()
    yield device
    assert not device.acknowledged and not device.transmitted


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    monkeypatch.setattr(usb, "SYSFS", tmp_path / "usb")

    def add(port, usb_id):
        (usb_entry := tmp_path / "usb" / port).mkdir(parents=True)
        for name, value in zip(("idVendor", "idProduct"), usb_id.split(":"), strict=True):
            (usb_entry / name).write_text(f"{value}\n")
        return usb_entry

    return add


@pytest.mark.parametrize("model", ["USBCAN2", "USBCANFD-200U", 41])
def test_it_listens_unterminated_and_gets_every_frame_of_a_burst(device, model):
    adapter = opened("zlgcan", "1", device_type=model)
    assert (adapter.listen_only, adapter.clock) == (ListenOnly.REQUESTED, Clock.HOST)
    assert (device.array("bitrate", 2)[1], device.array("terminated", 2)[:]) == (250_000, [0, 0])
    for n in range(5):
        device.calls.hear(1, BCL + n, n)
    frames = [(m.arbitration_id, m.is_extended_id, bytes(m.data)) for m in iter(adapter.receive, None)]
    assert frames == [(BCL + n, True, (BCL + n).to_bytes(4, "little")) for n in range(5)]
    adapter.close()
    assert not device.is_open


def test_an_fd_model_passes_fd_frames_on(device):
    adapter, device.fd_frames = opened("zlgcan", device_type="USBCANFD_200U"), 2
    frames = [(m.arbitration_id, m.is_fd, bytes(m.data)) for m in iter(adapter.receive, None)]
    assert frames == [(0x123, True, b"\xab" * 12)] * 2


def test_frames_that_the_plug_in_garbles_become_an_overrun(device):
    adapter = opened("zlgcan", device_type="USBCANFD-800U")
    for n in range(3):
        device.calls.hear(0, BCL + n, n)
    assert heard(adapter) == [BCL, "overrun"]
    device.calls.hear(0, BCL, 9)
    assert heard(adapter) == [BCL]


def test_on_windows_the_plug_in_reads_and_its_stamps_are_microseconds(device, monkeypatch):
    monkeypatch.setattr(zlgcan, "_IS_WINDOWS", True)
    adapter = opened("zlgcan", device_type="USBCAN2")
    device.calls.hear(0, BCL, 1_500_000)
    assert (adapter.clock, adapter.receive().timestamp) == (Clock.UTC, 1.5)


@pytest.mark.parametrize(("model", "usb_id"), MODELS)
def test_unplugging_is_noticed_and_it_opens_again(device, plug_in, model, usb_id):
    usb_entry, mouse = plug_in("1-1", usb_id), plug_in("1-2", "046d:c077")
    adapter = opened("zlgcan", device_type=model)
    shutil.rmtree(mouse)
    adapter.poll()
    shutil.rmtree(usb_entry)
    device.unplugged = True
    with pytest.raises(can.CanOperationError, match="unplugged"):
        adapter.poll()
    adapter.close()
    assert "finds no free USBCAN" in refusal("zlgcan", device_type=model)
    device.unplugged = False
    adapter = opened("zlgcan", device_type=model)
    device.calls.hear(0, BCL, 0)
    assert heard(adapter) == [BCL]


@pytest.mark.parametrize("bitrate", [250_000, 125_000, 50_000])
def test_a_missing_rate_is_named_with_a_line_that_makes_it(device, folder, bitrate):
    (file := folder / "bitrate.cfg.yaml").write_text(BITRATES)
    text = refusal("zlgcan", bitrate=bitrate, device_type="USBCANFD_200U")
    assert f"{file} has no {bitrate} bit/s" in text
    file.write_text(f"{BITRATES}    {text.split('`bitrate:`: ')[1]}\n")
    opened("zlgcan", bitrate=bitrate, device_type="USBCANFD_200U")
    assert device.array("bitrate", 2)[0] == bitrate


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "device_type=USBCAN2"),
        ({"device_type": 1000}, "name the model"),
        ({"device_type": "USBCAN2", "device_index": "first"}, "device_index is a number"),
        ({"device_type": "USBCAN2", "channel": "2"}, "the USBCAN2 has no channel 2"),
        ({"device_type": "USBCAN2", "bitrate": 83_333}, "bit rate calculator"),
        ({"device_type": "USBCANFD-400U"}, "has no USBCANFD_400U. Copy the line"),
        ({"device_type": "USBCAN-2E-U"}, "does not support the USBCAN_2E_U"),
        ({"device_type": "USBCAN2", "libpath": "elsewhere"}, "elsewhere/bitrate.cfg.yaml. It comes with"),
    ],
)
def test_a_refusal_gives_the_fix_and_leaves_the_adapter_closed(device, arguments, words):
    assert words in refusal("zlgcan", **arguments)
    assert not device.is_open


def test_a_damaged_file_is_named(device, folder):
    (folder / "bitrate.cfg.yaml").write_text("4: [")
    assert "bitrate.cfg.yaml is damaged" in refusal("zlgcan", device_type="USBCAN2")


@pytest.mark.parametrize("name", ["libusbcan.so", "libusbcan-8e.so"])
def test_a_missing_library_is_named(device, folder, name):
    (folder / "linux/x86_64" / name).unlink()
    text = refusal("zlgcan", device_type="USBCAN2")
    assert "do not load" in text and name in text and "branch zlg-lib" in text


def test_what_is_found_opens_with_the_options_that_are_listed(device, plug_in, folder):
    for port, usb_id in enumerate(("0471:1200", "046d:c077", "3068:0009", "04cc:1240")):
        plug_in(f"1-{port}", usb_id)
    found = list(zlgcan.Zlgcan.find("zlgcan"))
    assert [each.options for each in found] == [
        ("device_type=USBCAN2",),
        ("device_type=USBCANFD_200U",),
        ("device_type=USBCANFD_200U", "device_index=1"),
    ]
    assert not device.is_open and "libpath" not in found[0].description
    for each in found[:2]:
        opened(each.interface, each.channel, **dict(pair.split("=") for pair in each.options)).close()
    shutil.rmtree(folder)
    assert "libpath=DIR" in next(zlgcan.Zlgcan.find("zlgcan")).description
