"""One charge in every dialect, of a known tool or made up, gives the same messages back."""

import gzip
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.capture.dialects import BINARY, DIALECTS, Dialect, rows_of
from tests.capture.reading import Read
from tests.charges import Charge
from tests.logs import found

pytestmark = pytest.mark.slow

LOG = Charge(seconds=4)
ROWS = rows_of(LOG)


def messages(lines):
    return [(line["frame"], line["message"], line["signals"]) for line in lines]


def assert_is_the_charge(path, step_us, is_padded=False):
    read = Read(path)
    assert read.ids == [row.id for row in ROWS]
    assert read.data == [(row.padded if is_padded else row.data).hex().upper() for row in ROWS]
    elapsed_us = read.frames.time_us - read.time_us[0]
    np.testing.assert_allclose(elapsed_us, [row.us * bool(step_us) for row in ROWS], atol=step_us or 0)
    assert "unreadable_line" not in read.flaws and len(set(read.channels)) == 1
    return read


@pytest.mark.parametrize("name", [*DIALECTS, *BINARY])
def test_the_dialect_of_a_known_tool(sniffer, tmp_path, name):
    path = tmp_path / "log.xls"
    if dialect := DIALECTS.get(name):
        content = dialect.write(ROWS)
        path.write_bytes(content)
        read = assert_is_the_charge(path, dialect.step_us, dialect.is_padded)
        assert len(ROWS) + read.notes.other_lines == content.count(b"\n")
    else:
        write, step_us = BINARY[name]
        path.write_bytes(write(ROWS))
        assert_is_the_charge(path, step_us)
    decoded = map(json.loads, sniffer("decode", path, "--json").out.splitlines())
    assert messages(decoded) == messages(LOG.decode())
    (capture,) = json.loads(sniffer("check", path, "--json").out)["captures"]
    (session,) = capture["sessions"]
    assert (session["outcome"], session["stopped_by"]) == ("completed", "bms")
    assert not [finding for finding in found(session) if not finding[0].startswith("capture.")]


RESAVINGS = {
    "utf-8": lambda text: text.encode(),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "gb18030, gzipped": lambda text: gzip.compress(text.encode("gb18030")),
    "LF, with no last one": lambda text: text.replace("\r\n", "\n").rstrip("\n").encode(),
    "CR": lambda text: text.replace("\r\n", "\r").encode(),
    "blank rows": lambda text: text.replace("\r\n", "\r\n\r\n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "a title": lambda text: f"7号桩 2024-03-01 09:00:00 导出,共 3 页\r\n\r\n{text}".encode(),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs for commas": lambda text: text.replace(",", "\t").encode(),
    "spaces for separators": lambda text: text.replace(",", " ").replace("\t", " ").encode(),
    "columns from right to left": lambda text: "".join(
        ",".join((line.split(",") + [""] * 14)[:14][::-1]) + "\n" for line in text.splitlines()
    ).encode(),
    "quoted": lambda text: "".join(
        '"' + line.replace('"', "").replace(",", '","') + '"\n' for line in text.splitlines()
    ).encode(),
}


@pytest.mark.parametrize("resaving", RESAVINGS)
@pytest.mark.parametrize("name", ["cantest_csv", "usb_can_tool_newer", "id_first", "savvycan", "ring_buffer"])
def test_a_table_that_was_saved_again(tmp_path, name, resaving):
    dialect, path = DIALECTS[name], tmp_path / "log.csv"
    path.write_bytes(RESAVINGS[resaving](dialect.text(ROWS)))
    assert_is_the_charge(path, dialect.step_us, dialect.is_padded)


COLUMNS = {
    "id": [
        ("帧ID", lambda r: f"0x{r.id:08X}"),
        ("CAN ID", lambda r: f"{r.id:x}"),
        ("Kennung", lambda r: f"{r.id}"),
    ],
    "data": [
        ("数据", lambda r: r.hex),
        ("Payload", lambda r: r.data.hex()),
        ("Inhalt", lambda r: r.data.hex("-")),
    ],
    "time": [
        ("时间", lambda r: r.dated.replace("-", "/")),
        ("t [ms]", lambda r: f"{r.s * 1000:.1f}"),
        ("Zeit", lambda r: r.clock),
        ("Timestamp", lambda r: f"{1_709_283_600_000 + r.us // 1000}"),
        ("计数", lambda r: f"{r.ticks:08X}"),
    ],
    "length": [("DLC", lambda r: f"{r.len}"), ("长度", lambda r: f"{r.len:02}")],
    "index": [("序号", lambda r: f"{r.n}"), ("Zeile", lambda r: f"{r.n + 1:06}")],
    "text": [
        ("解析", lambda r: f"PGN {r.id >> 8 & 0xFF00:04X} raw {r.data[::-1].hex(' ')} id 0x{r.id:08X}"),
        ("Comment", lambda r: r.data[:2].hex(" ") if r.n % 3 else "电压需求 426.1 V"),
    ],
    "sender": [("方向", lambda r: "TX" if r.is_sent else "RX"), ("Node", lambda r: str(int(r.is_sent)))],
    "source": [("SA", lambda r: f"{r.id & 0xFF:02X}"), ("PGN", lambda r: f"{r.id >> 8 & 0xFF00:06X}")],
    "voltage": [("U", lambda r: f"{380 + r.n // 50 / 10:.1f}")],
}


@settings(max_examples=40)
@given(st.data())
def test_a_randomly_composed_dialect(tmp_path, data):
    roles = [
        "id",
        "data",
        "time",
        *data.draw(st.sets(st.sampled_from(sorted(COLUMNS.keys() - {"id", "data", "time"}))).map(sorted)),
    ]
    columns = [data.draw(st.sampled_from(COLUMNS[role])) for role in data.draw(st.permutations(roles))]
    separator = data.draw(st.sampled_from(",;\t|"))
    head = data.draw(st.sampled_from(["", "充电报文记录\n"])) + separator.join(
        name for name, _ in columns
    ) * data.draw(st.booleans())
    (path := tmp_path / "log.txt").write_bytes(
        Dialect(lambda r: separator.join(cell(r) for _, cell in columns), head).write(ROWS)
    )
    assert_is_the_charge(path, 1000)


@pytest.mark.parametrize(
    "line",
    [
        lambda r: f"{r.dated.replace('.', ',')} INFO can: {'sent to the vehicle' if r.is_sent else 'got'} id={r.id:#x} len={r.len} data={r.low}",
        lambda r: f"Mar  1 {r.clock} charger bms[412]: {r.id:08X} {r.len:02} {r.hex}",
        lambda r: f'{{"t": {r.s:.4f}, "id": "{r.id:08X}", "data": "{r.data.hex()}"}}',
        lambda r: f"<tr><td>{r.dated}</td><td>{r.id:08X}</td><td>{r.hex}</td></tr>",
        lambda r: f"{r.clock} {r.id:08X} {r.hex}  ; decoded: {r.data[::-1].hex(' ')} error remote",
        lambda r: f"{r.clock} ID:0x{r.id:08X} DATA:{', '.join(f'0x{b:02x}' for b in r.data)}",
        lambda r: f"{r.clock} {r.id:x} {r.len} {' '.join(f'{b:x}' for b in r.data)}",
        lambda r: f"{r.at:%Y-%m-%d},{r.clock},{r.id:08X},{'a, b' if r.n % 2 else 'c'},{r.hex}",
        lambda r: f"{r.at:%Y-%m-%dT%H:%M:%S.%f}+08:00;{r.id << 3:08X};{r.len};" + r.padded.hex(";"),
        lambda r: f"{r.clock},{r.id:08X},{r.data.hex(',')}",
    ],
)  # fmt: skip
def test_lines_that_are_no_plain_table(tmp_path, line):
    (path := tmp_path / "log.txt").write_bytes(Dialect(line).write(ROWS))
    assert_is_the_charge(path, 1000)
