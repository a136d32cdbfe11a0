"""Files that are cut, corrupt or far too large, in every format."""

import gzip
import io
import struct
import subprocess
import sys
import zipfile
import zlib
from contextlib import suppress
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer import SnifferError
from tests.capture.dialects import BINARY, DIALECTS, rows_of
from tests.capture.reading import Read
from tests.charges import Charge
from tests.conftest import SAMPLES

pytestmark = pytest.mark.slow

ROWS = rows_of(Charge(seconds=0.5))
NAMES = [*DIALECTS, *BINARY]
# With neither a length nor a frame of the same id before it, a cut between two bytes does not show.
WITHOUT_LENGTH = ("candump", "bare_list", "order_log", "back_office", "make_can_id", "ring_buffer", "console")


@cache
def content_of(name):
    if name == "blf":
        return (SAMPLES / "no_cts.blf").read_bytes()
    return DIALECTS[name].write(ROWS) if name in DIALECTS else BINARY[name][0](ROWS)


def read(tmp_path, content):
    (path := tmp_path / "log").write_bytes(content)
    return Read(path)


@settings(max_examples=50)
@given(st.sampled_from(NAMES), st.floats(0.5, 1))
def test_a_cut_file_gives_what_is_whole_and_nothing_else(tmp_path, name, share):
    content = content_of(name)
    cut = content[: int(share * len(content))]
    if name.startswith("xls"):
        with suppress(SnifferError):
            assert read(tmp_path, cut).ids == [row.id for row in ROWS]
        return
    found, whole = read(tmp_path, cut), read(tmp_path, content)
    count = len(found.ids)
    is_unknowable = name in WITHOUT_LENGTH and found.ids[-1] not in found.ids[:-1]
    assert (
        found.ids == whole.ids[:count]
        and found.data[: count - is_unknowable] == whole.data[: count - is_unknowable]
    )
    assert found.time_us == whole.time_us[:count] and count >= 0.3 * len(ROWS)


EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 30), st.binary(max_size=12)), min_size=1, max_size=6
)


@settings(max_examples=50)
@given(st.sampled_from([*NAMES, "blf"]), EDITS, st.booleans())
def test_a_corrupt_file_is_read_or_refused_in_one_line(sniffer, tmp_path, name, edits, is_gzipped):
    content = bytearray(gzip.compress(content_of(name), mtime=0) if is_gzipped else content_of(name))
    for share, length, new in edits:
        start = int(share * len(content))
        content[start : start + length] = new
    (path := tmp_path / "log").write_bytes(content)
    result = sniffer("check", path)
    assert "frame" in result.out if result.code < 2 else result.err.startswith(f"sniffer: {path}: ")
    assert result.err.count("\n") == (result.code == 2)


def test_a_sheet_that_breaks_halfway_gives_its_first_rows(tmp_path):
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content_of("xlsx_without_time"))) as old,
        zipfile.ZipFile(packed, "w") as new,
    ):
        for name in old.namelist():
            member = old.read(name).replace(b"<sheetData>", b'<dimension ref="A1"/><sheetData>')
            new.writestr(name, member[: len(member) * 9 // 10] if "worksheets" in name else member)
    found = read(tmp_path, packed.getvalue())
    assert found.flaws == {"damaged_sheet": (1, len(found.ids) + 2)} and len(found.ids) > len(ROWS) // 2


@cache
def deflated_zeros(mebibytes):
    """A raw stream: after a full flush, the same block may follow again."""
    packer = zlib.compressobj(wbits=-15)
    return (packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)) * mebibytes


def gzip_bomb():
    return gzip.compress(content_of("cantest_csv") * 40) + b"\x1f\x8b\x08" + bytes(7) + deflated_zeros(4000)


def blf_bomb():
    payload = b"\x78\x9c" + deflated_zeros(4000)
    container = struct.pack("<4sHHIIH14x", b"LOBJ", 16, 1, 32 + len(payload), 10, 2)
    return content_of("blf")[:144] + container + payload


def workbook_bomb():
    with zipfile.ZipFile(packed := io.BytesIO(content_of("xlsx_without_time")), "a") as archive:
        archive.writestr("xl/worksheets/sheet9.xml", "")
        archive.getinfo("xl/worksheets/sheet9.xml").file_size = 3 << 30
    return packed.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory by RLIMIT_DATA")
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (gzip_bomb, "limit of 200 times its size"),
        (blf_bomb, "limit of 64 MiB"),
        (workbook_bomb, "limit of 512 MiB"),
        (lambda: b"1826F456 01 " * 5_000_000, "lines of more than 64 KiB"),
    ],
)
def test_input_past_a_limit_is_refused_within_1_gb(tmp_path, make, cause):
    import resource

    (path := tmp_path / "log").write_bytes(make())
    result = subprocess.run(
        [sys.executable, "-m", "sniffer", "check", path],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30)),
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (result.returncode, result.stderr.count("\n")) == (2, 1) and cause in result.stderr, result.stderr


def test_stdin_is_read_like_a_file(sniffer, tmp_path):
    command = [sys.executable, "-m", "sniffer", "export", "-", "-o", tmp_path]
    result = subprocess.run(command, input=gzip.compress(content_of("cantest_csv")), capture_output=True)
    assert (
        result.returncode == 0 and f"-: table, {len(ROWS)} frames, 1 charge" in sniffer("check", tmp_path).out
    )
