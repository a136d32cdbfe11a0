"""MF4 is an extra. `.ci/run` installs it for this file alone, because it slows the start of every command."""

import can
import pytest

from sniffer import SnifferError
from tests.capture.dialects import rows_of
from tests.capture.reading import Read
from tests.charges import Charge

ROWS = rows_of(Charge(seconds=1))


def test_without_the_extra_the_install_line_is_given(tmp_path, monkeypatch):
    monkeypatch.setattr("sniffer.capture.mf4.find_spec", lambda _: None)
    (path := tmp_path / "log").write_bytes(b"MDF     4.10    ")
    with pytest.raises(SnifferError, match=r'pip install "gbt27930-sniffer\[mf4\]"'):
        Read(path)


@pytest.fixture
def path(tmp_path):
    pytest.importorskip("asammdf", reason="needs the extra mf4")
    with can.MF4Writer(path := tmp_path / "log.mf4") as writer:
        for row in ROWS:
            writer(can.Message(1.7e9 + row.s, row.id, data=row.data, channel=2))
    return path


def test_a_charge(path):
    read = Read(path)
    assert (read.format, read.ids, read.data) == (
        "mf4",
        [r.id for r in ROWS],
        [r.data.hex().upper() for r in ROWS],
    )
    assert (read.frames.time_us - read.time_us[0]).tolist() == pytest.approx([row.us for row in ROWS], abs=2)
    assert set(read.channels) == {"2"}


@pytest.mark.parametrize("share", [0.01, 0.2, 0.5, 0.9])
def test_a_cut_file_is_read_or_refused_in_one_line(sniffer, path, share):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    result = sniffer("check", path)
    assert "frames" in result.out if result.code < 2 else result.err.count("\n") == 1
