"""`--redact` keeps only what is known to be safe."""

import json
import zipfile

import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer import analyze
from tests.charges import DATA, Charge
from tests.cli.test_convert import exported
from tests.cli.test_report import VIN, page_of
from tests.conftest import shared
from tests.logs import BMS_CONTROL, BMS_DATA, CHARGER_CONTROL, IDS, LONG, Log
from tests.protocols.test_v2 import CHARGING


def in_packets(can_id, payload):
    return "".join(
        f"{can_id} {n // 7 + 1:02X} {payload[n : n + 7].ljust(7, bytes([255])).hex()}\n"
        for n in range(0, len(payload), 7)
    )


def brm_packets(first, last, numbered_from=1):
    packets = (bytes(24) + VIN + bytes(8))[7 * (first - 1) : 7 * last]
    return "".join(
        f"1CEB56F4 {first - 1 + numbered_from + n // 7:02X} {packets[n : n + 7].hex()}\n"
        for n in range(0, len(packets), 7)
    )


BRM_OPENED = """1801F456 00 01 00 00 00 FF FF FF
1CEC56F4 10 31 00 07 FF 00 02 00
1CECF456 11 07 01 FF FF 00 02 00
"""
BMV_RTS = "1CEC56F4 10 30 00 07 FF 00 15 00\n"
SHORT = Charge(seconds=1)
LEAKY = {
    "plain": SHORT,
    "2011": Charge(2011, seconds=1),
    "no control frames": SHORT.without(lambda _, can_id, __: can_id in (BMS_CONTROL, CHARGER_CONTROL)),
    "a packet lost": SHORT.without(lambda _, can_id, data: can_id == BMS_DATA and data[0] == 3),
    "another RTS among the packets": Log.parse(BRM_OPENED + brm_packets(1, 3) + BMV_RTS + brm_packets(4, 7)),
    "another RTS before the packets": Log.parse(BRM_OPENED + BMV_RTS + brm_packets(1, 7)),
    "packets numbered from 0": Log.parse(BRM_OPENED + brm_packets(1, 7, numbered_from=0)),
    "two transfers through each other": Log()
    .send(0, "DM6", "71D1" + VIN.hex())
    .send(0, "BCP", "FE32E921C3443525D0" + VIN.hex()),
    "a maker's frame": Charge(seconds=1)
    .frame(2, 0x18FF0001, VIN[:8].hex())
    .frame(900, 0x123, VIN[8:16].hex()),
    "27930.2": Log.parse(
        CHARGING + "183456F4 00 03 12 00 FF FF FF FF\n" + in_packets("183456F4", b"\x34" + VIN)
    ),
}


def all_bytes(frames):
    return b"|".join(frames["data"])


@pytest.mark.parametrize("name", LEAKY)
def test_no_piece_of_the_vin_is_left_in_the_frames(sniffer, tmp_path, name):
    log = LEAKY[name].write(tmp_path / "a.log")
    sniffer("export", log, "--redact", "-o", tmp_path / "trace")
    pieces = [VIN[n : n + 3] for n in range(4, 15)]
    assert any(piece in all_bytes(analyze(log).frames) for piece in pieces)
    assert not any(piece in all_bytes(pd.read_parquet(tmp_path / "trace/frames")) for piece in pieces)
    before, after = analyze(log).sessions, analyze(tmp_path / "trace").sessions
    assert after["vin"].isna().all() and after["summary"].tolist() == before["summary"].tolist()


def test_serial_numbers_and_the_name_of_the_file(sniffer, tmp_path):
    log = SHORT.write(tmp_path / f"{VIN.decode().lower()}.log")
    assert "vehicle00001" not in page_of(sniffer, tmp_path, log, "--redact").lower()
    path = exported(sniffer, log, "asc", "--redact")
    assert path.name.startswith("VIN-") and path.stem.endswith("-redacted")
    read = {
        line["message"]: line["signals"]
        for line in map(json.loads, sniffer("decode", path, "--json").out.splitlines())
    }
    assert [read["BRM"]["pack_serial"], read["CRM"]["charger_number"], read["CSD"]["charger_number"]] == [
        None,
        0xFFFFFFFF,
        0xFFFFFFFF,
    ]
    assert read["BRM"]["rated_voltage"] == 400


def test_a_vin_in_the_name_goes_although_the_log_lacks_it(sniffer, tmp_path):
    log = LEAKY["a packet lost"].write(tmp_path / f"gun2_{VIN.decode()}_20240102030405678.log")
    page = page_of(sniffer, tmp_path, log, "--redact")
    assert "gun2_VIN_20240102030405678.log (redacted)" in page and "a serial number shows as" in page


def test_a_trace_that_is_not_redacted_is_not_passed_off_as_one(sniffer, tmp_path):
    sniffer("export", log := SHORT.write(tmp_path / "a.log"), "-o", tmp_path / "trace")
    result = sniffer("export", log, "--redact", "-o", tmp_path / "trace")
    assert result.code == 2 and "not redacted" in result.err


@pytest.mark.slow
def test_redaction_changes_no_verdict_on_a_real_capture(sniffer, tmp_path):
    sniffer("export", logs := shared("captures") / "v1?_[bcfru]*", "--redact", "-o", tmp_path)

    def verdicts(log):
        captures = json.loads(sniffer("check", log, "--json").out)["captures"]
        return sorted(session["summary"] for capture in captures for session in capture["sessions"])

    assert verdicts(tmp_path) == verdicts(logs) != []


def test_a_plain_export_into_a_redacted_trace_gets_a_warning(sniffer, tmp_path):
    sniffer("export", SHORT.write(tmp_path / "a.log"), "--redact", "-o", tmp_path / "trace")
    result = sniffer("export", Charge().write(tmp_path / "b.log"), "-o", tmp_path / "trace")
    assert result.code == 0 and "warning: it holds redacted logs" in result.err


PLANTED = "LZ7KW9XQ4RJ5T8YB3"
_HEX = PLANTED.encode().hex()
_WORDS = st.text("abcXYZ019_- 车", max_size=4)
_TEXTS = st.builds("{}{}{}".format, _WORDS, st.sampled_from([PLANTED, PLANTED.lower()]), _WORDS)


@st.composite
def logs_with_a_vin(draw):
    """A charge that may give the VIN in BRM, and has it in other frames too."""
    own = DATA["BRM"].replace(VIN.hex(), _HEX) if draw(st.booleans()) else DATA["BRM"]
    log = Charge(seconds=0.3, data={"BRM": own + _HEX * draw(st.booleans())})
    for _ in range(draw(st.integers(1, 3))):
        time_s, before = draw(st.floats(0, 2.5)), draw(st.binary(max_size=9)).hex()
        if draw(st.booleans()):
            log.send(time_s, draw(st.sampled_from(sorted(LONG))), before + _HEX)
        else:
            can_id = draw(st.sampled_from([*IDS.values(), 0x18FF0001, 0x123, BMS_CONTROL, BMS_DATA]))
            log.frame(time_s, can_id, _HEX[:16]).frame(time_s + 0.001, can_id, _HEX[16:32])
    lost = draw(st.sets(st.sampled_from(log.ordered()), max_size=2))
    copies = draw(st.sampled_from([1, 1, 2]))
    return Log(row for row in log.ordered() if row not in lost for _ in range(copies))


def as_workbook(log, path, texts):
    book = openpyxl.Workbook()
    book.active.title = texts["sheet"]
    book.active.append([texts["title"]])
    book.active.append(["Time", "Channel", "ID " + texts["header"], "Data", texts["header"]])
    for time_s, can_id, data, *_ in log.ordered():
        book.active.append(
            [f"{time_s:.6f}", texts["channel"], f"0x{can_id:08X}", data.hex(" "), texts["cell"]]
        )
    book.save(path)


def as_candump(log, path, texts):
    lines = log.write(path).read_text().replace("can0", "".join(filter(str.isalnum, texts["channel"])))
    path.write_text(f"{texts['title']}\n{lines}", encoding="utf-8")


def contents(path):
    """Yields a file's bytes, and what is compressed or spread out in them."""
    yield path.read_bytes()
    if path.suffix == ".parquet":
        table = pq.read_table(path)
        yield repr((table.to_pylist(), table.schema.metadata)).encode()
        yield from (all_bytes(table.to_pydict()),) if "data" in table.column_names else ()
    elif path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as archive:
            yield from map(archive.read, archive.namelist())
    elif path.suffix in (".asc", ".blf"):
        yield all_bytes(analyze(path).frames)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    logs_with_a_vin(),
    st.fixed_dictionaries(
        dict.fromkeys(["folder", "file", "sheet", "title", "header", "channel", "cell"], _TEXTS)
    ),
    st.sampled_from([(as_workbook, ".xlsx"), (as_candump, ".log")]),
    st.sampled_from(["csv", "xlsx", "asc", "blf", "report"]),
)
def test_no_byte_or_name_of_any_output_holds_a_piece_of_the_vin(
    sniffer, tmp_path_factory, log, texts, form, kind
):
    (folder := tmp_path_factory.mktemp("in") / texts["folder"].strip()).mkdir()
    form[0](log, path := folder / (texts["file"] + form[1]), texts)
    out = tmp_path_factory.mktemp("out")
    other = (
        ["report", "-o", out / "report.html"] if kind == "report" else ["export", "--format", kind, "-o", out]
    )
    for command in (other, ["export", "-o", out / "trace"]):
        result = sniffer(*command, path, "--redact")
        assert result.code in (0, 1), result.err
    pieces = [PLANTED[start : start + 5].encode() for start in range(len(PLANTED) - 4)]
    forms = [
        form.upper() for piece in pieces for form in (piece, piece.hex().encode(), piece.hex(" ").encode())
    ]
    for path in out.rglob("*"):
        for content in map(bytes.upper, [path.name.encode(), *(contents(path) if path.is_file() else ())]):
            assert not [form for form in forms if form in content], path
