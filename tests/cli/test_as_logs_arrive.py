"""Logs in archives, among other files and in parts; options without effect; the start of an export."""

import gzip
import io
import json
import zipfile
from datetime import datetime

import can
import openpyxl
import pytest

from sniffer import analyze
from sniffer.capture import archive
from sniffer.capture.wallclock import parse_date
from tests.capture.reading import Read
from tests.charges import Charge
from tests.conftest import SAMPLES

LINES = [f"(1709283600.{5250 + 50_000 * n:06}) can0 1826F456#01010{n}\n" for n in range(3)]
LOG = "".join(LINES)


class GbkName(zipfile.ZipInfo):
    def _encodeFilenameFlags(self):  # noqa: N802
        return self.filename.encode("gbk"), self.flag_bits


def zipped(path, members, method=zipfile.ZIP_DEFLATED, **stated):
    """`stated` changes what the directory says of the first member."""
    with zipfile.ZipFile(path, "w", method) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
        for key, value in stated.items():
            setattr(packed.infolist()[0], key, value)
    return path


def workbook():
    book = openpyxl.Workbook()
    for row in [("ID", "Data"), *[("0x1826F456", "01 01 00")] * 3]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def captures(result, within):
    listed = json.loads(result.out)["captures"]
    return {
        each["source"].removeprefix(str(within))[1:].replace("\\", "/"): each.get("frames") for each in listed
    }


def remarks(result):
    (capture,) = json.loads(result.out)["captures"]
    return [finding["text"] for finding in capture["findings"] if finding["rule"] == "capture.remark"]


def test_an_archive_is_a_folder(sniffer, tmp_path):
    members = {
        GbkName("六月/乗.log"): LOG,
        "站/b.log.gz": gzip.compress(LOG.encode()),
        "c.xlsx": workbook(),
        "../../up.log": LOG[: len(LINES[0])],
        "README.md": LOG,
        "__MACOSX/._c.xlsx": "\0",
    }
    path = zipped(tmp_path / "logs.zip", members)
    result = sniffer("check", path, "--json")
    assert captures(result, path) == {"c.xlsx": 3, "up.log": 1, "六月/乗.log": 3, "站/b.log.gz": 3}
    assert (result.code, result.err) == (0, f"{path}: passed over as no log (1): README.md\n")
    assert sniffer("check", tmp_path, "--json", "-j", 2).out == result.out
    assert sniffer("decode", path / "六月/乗.log").out.count("CHM") == 3
    assert sniffer("decode", path / "站").out.count("CHM") == 3
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({"flag_bits": 1}, "it is encrypted"),
        ({"CRC": 1}, "its checksum is wrong"),
        ({"header_offset": 7}, "it cannot be unpacked"),
        ({"compress_type": 9}, "another method"),
        ({"file_size": 300 << 20}, "limit of 200 times"),
        ({"file_size": 17 << 30}, "limit of 16 GiB"),
    ],
)
def test_a_bad_member_costs_one_line(sniffer, tmp_path, stated, cause):
    path = zipped(tmp_path / "logs.zip", {"a.log": LOG, "b.log": LOG}, **stated)
    result = sniffer("check", path, "--json", "-j", 1)
    assert (result.code, captures(result, path)) == (2, {"a.log": None, "b.log": 3})
    assert result.err.count("\n") == 1 and cause in result.err
    with pytest.warns(UserWarning, match=cause):
        assert len(analyze(path).frames) == 3


def test_a_bad_archive_is_named(sniffer, tmp_path, monkeypatch):
    path = zipped(tmp_path / "logs.zip", {"a.log": LOG, "b.log": LOG})
    (cut := tmp_path / "cut.zip").write_bytes(path.read_bytes()[:-30])
    monkeypatch.setattr(archive, "MOST_MEMBERS", 1)
    assert sniffer("check", path, cut, zipped(tmp_path / "none.zip", {})).err.splitlines() == [
        f"sniffer: {path}: holds more than the limit of 1 files; unpack it",
        f"sniffer: {cut}: this ZIP archive is damaged or cut short",
        f"sniffer: {tmp_path / 'none.zip'}: this ZIP archive holds no logs",
    ]


def test_what_is_no_log_is_passed_over_and_a_broken_log_is_not(sniffer, tmp_path):
    others = {
        "README": ("A failing frame:\n" + LOG).encode(),
        "notes.txt": f"Station 7\n2024-03-01 10:00:05 it stopped\nafter this:\n{LINES[0]}Why?\n".encode(),
        "说明.txt": "充电失败\n电话 13800138000\n请查看\n".encode("gbk"),
        "photo": b"\x89PNG\r\n\x1a\n\0",
        "maker.dbc": b"BO_ 1 A: 8 B\n",
    }
    broken = {
        "empty.txt": b"",
        "prose.log": b"no adapter\n",
        "vendor.dat": b"\1\2\3",
        "head.txt": b"ID Data\n",
    }
    for name, content in (others | broken | {"real.txt": LOG.encode()}).items():
        (tmp_path / name).write_bytes(content)
    result = sniffer("check", tmp_path, "--json")
    assert captures(result, tmp_path) == dict.fromkeys(broken) | {"real.txt": 3}
    assert set(result.err.splitlines()[0].rpartition(": ")[2].split(", ")) == set(others)
    assert sniffer("check", tmp_path / "说明.txt").code == 2


def test_numbered_parts_get_a_hint_and_join(sniffer, tmp_path):
    lines = Charge(seconds=2).write(whole := tmp_path / "whole").read_text().splitlines(keepends=True)
    (folder := tmp_path / "parts").mkdir()
    size = len(lines) // 3 + 1
    for place, number in enumerate((9, 10, 11)):
        (folder / f"can_{number}.log").write_text(
            "".join(lines[max(place * size - 5, 0) : (place + 1) * size])
        )
    assert "look like parts of one charge; --join" in sniffer("check", folder).err
    expected = json.loads(sniffer("check", whole, "--json").out)["captures"][0]["sessions"]
    for logs in ([folder], sorted(folder.iterdir())):
        result = sniffer("check", *logs, "--join", "--json")
        assert json.loads(result.out)["captures"][0]["sessions"] == expected
        assert result.err == "the parts are 1. can_9.log, 2. can_10.log, 3. can_11.log\n"
    assert remarks(result)[1] == "Frames that a part repeats were read once: 10 in all."
    assert sniffer("decode", folder, "--join").out == sniffer("decode", whole).out
    assert len(analyze(folder, join=True).frames) == len(lines)
    (folder / "can_10.log").unlink()
    assert "a part may be missing between" in sniffer("check", folder, "--join").err


def test_numbered_logs_of_whole_charges_get_no_hint(sniffer, tmp_path):
    for number in (1, 2):
        Charge(seconds=number).write(tmp_path / f"can_{number}.log")
    assert sniffer("check", tmp_path).err == ""


@pytest.mark.parametrize(
    ("log", "option", "why"),
    [
        (LOG, ["--columns", "id=3"], "it is read as candump"),
        (LOG.replace("1709283600", "7"), ["--timezone", "+08:00"], "it has no date"),
        (LOG, ["--protocol", "szdb29.8"], "no charge on that protocol's addresses"),
        (LOG, ["--bind", "DEMAND=1830E5F4"], "no charge of QC/T 842 has the id 1830E5F4"),
        (LOG, ["--dbc", "maker.dbc"], "no frame has one of its ids"),
        (LOG, ["--join"], "it is the only part"),
        (LOG.replace("1826F456", "123"), ["--current-offset", "1000"], "no charge of GB/T 27930-2015"),
    ],
)
def test_an_option_without_effect_gets_a_remark(sniffer, tmp_path, monkeypatch, log, option, why):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "maker.dbc").write_text("BO_ 1 A: 8 B\n")
    (tmp_path / "a.log").write_text(log)
    (remark,) = remarks(sniffer("check", "a.log", "--json", *option))
    assert remark.startswith(option[0]) and "has no effect" in remark and why in remark


def test_options_with_effect_get_none(sniffer):
    options = "--timezone", "+08:00", "--current-offset", "400", "--protocol", "gbt27930-2015"
    assert remarks(sniffer("check", SAMPLES / "no_cts.blf", "--json", *options)) == []


@pytest.mark.parametrize("kind", ["asc", "blf"])
@pytest.mark.parametrize("start_us", [0, 5000, 5250, 50_000, 999_999])
def test_an_export_keeps_its_start(sniffer, tmp_path, kind, start_us):
    (log := tmp_path / "a.log").write_text(
        f"(1709283600.{start_us:06}) can0 123#00\n(1709283602.0) can0 123#01\n"
    )
    result = sniffer("export", log, "-o", tmp_path / "out", "--format", kind, "--timezone", "UTC")
    (path,) = (tmp_path / "out").iterdir()
    assert "no effect" not in result.err
    assert Read(path, "UTC").time_us == [1709283600_000000 + start_us, 1709283602_000000]
    if kind == "asc":
        assert path.read_text().count(f" Fri Mar 01 09:00:00.{start_us // 1000:03} 2024\n") == 2
        with can.ASCReader(path, relative_timestamp=False) as reader:
            first = datetime.fromtimestamp(next(iter(reader)).timestamp)
        assert first == datetime(2024, 3, 1, 9, 0, 0, start_us)


def test_python_cans_milliseconds_have_no_leading_zeros():
    dates = ["Fri Mar 01 09:00:00.5 2024", "Fri Mar 01 09:00:00.50 2024", "Fri Mar 1 09:00:00.5 am 2024"]
    assert [parse_date(date).microsecond for date in dates] == [5000, 50_000, 500_000]
