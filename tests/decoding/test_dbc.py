"""The shipped DBC files, as other tools see them."""

import shutil
from functools import cache

import canmatrix.formats
import cantools
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.dbc_folder import DBC_FOLDER
from sniffer.decoding import layout
from sniffer.decoding.decoded import Decoded, label, physical
from sniffer.decoding.layout import dbc_message_name, layouts
from sniffer.protocols import EDITIONS
from sniffer.protocols.messages import Party
from sniffer.ragged import Ragged

# Tables 3 to 7 of GB/T 27930-2015: id, bytes, period.
INDEX = """
CHM 1826F456 3 250     BHM 182756F4 2 250       CRM 1801F456 8 250       BRM 1C0256F4 49 250
BCP 1C0656F4 13 500    CTS 1807F456 7 500       CML 1808F456 8 250       BRO 100956F4 1 250
CRO 100AF456 1 250     BCL 181056F4 5 50        BCS 1C1156F4 9 250       CCS 1812F456 7 50
BSM 181356F4 7 250     BMV 1C1556F4 512 10000   BMT 1C1656F4 128 10000   BSP 1C1756F4 16 10000
BST 101956F4 4 10      CST 101AF456 4 10        BSD 181C56F4 7 250       CSD 181DF456 8 250
BEM 081E56F4 4 250     CEM 081FF456 4 250
"""


@cache
def shipped(name):
    """cantools' strict checks take many seconds, so only one test runs them."""
    return cantools.database.load_file(DBC_FOLDER / f"{name}.dbc", strict=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", EDITIONS)
def test_no_signal_overlaps_another_or_passes_the_end_of_its_message(name):
    strictly = cantools.database.load_file(DBC_FOLDER / f"{name}.dbc", strict=True)
    assert len(strictly.messages) == len(shipped(name).messages) > 0


def test_the_message_index():
    negotiation = ("CVN", "VVN")
    messages = [m for m in shipped("gbt27930-2015").messages if m.cycle_time and m.name not in negotiation]
    rows = [(m.name, f"{m.frame_id:08X}", str(m.length), str(m.cycle_time)) for m in messages]
    assert [word for row in rows for word in row] == INDEX.split()
    assert {message.protocol for message in messages} == {"j1939"}


def test_spns_units_and_value_tables():
    database = shipped("gbt27930-2015")
    demand = database.get_message_by_name("BCL")
    assert [(s.spn, s.unit) for s in demand.signals] == [(3072, "V"), (3073, "A"), (3074, None)]
    assert demand.signals[2].choices == {1: "constant_voltage", 2: "constant_current"}
    assert database.get_message_by_name("BMV").get_signal_by_name("cell_voltage_256").spn == 3356
    assert database.get_message_by_name("BMT").get_signal_by_name("temperature_128").spn == 3488


def test_2011_differs():
    database = shipped("gbt27930-2011")
    recognition = database.get_message_by_name("BRM")
    assert (recognition.frame_id, recognition.length) == (0x180256F4, 41)
    assert database.get_message_by_name("BMV").cycle_time == 1000
    assert "CHM" not in [message.name for message in database.messages]


@pytest.mark.parametrize(
    ("name", "code", "data", "key", "value"),
    [
        ("gbt27930-2011", "BCL", "A510580E02", "current_demand", -32.8),
        ("gbt27930-2015", "BCL", "A510580E02", "current_demand", -32.8),
        ("szdb29.8", "BCL", "420E1879937B02", "power_demand", -36.5),
        ("gbt27930-2010-draft", "BCL", "420E581B02", "current_demand", -100),
        ("qct842", "CCSM", "B0044B00950107FF", "energy", 40.5),
    ],
)
def test_canmatrix_loads_them(name, code, data, key, value):
    matrix = canmatrix.formats.loadp_flat(str(DBC_FOLDER / f"{name}.dbc"))
    assert len(matrix.frames) == len(shipped(name).messages)
    message = matrix.frame_by_name(code)
    assert message.is_j1939
    assert float(message.decode(bytes.fromhex(data))[key].phys_value) == value


def test_a_dbc_has_no_guessed_id_and_marks_what_is_assumed():
    database = shipped("qct842")
    assert sorted(message.frame_id for message in database.messages) == [
        0x10FF05F4,
        0x14E8E5F4,
        0x183DE5F4,
        0x18E5E5F4,
        0x18E7E5F4,
        0x18FF04E5,
    ]
    assert all("ASSUMED" in signal.comment for signal in database.get_message_by_name("BCSM").signals)


def test_the_dbc_of_szdb_has_a_spare_byte_in_each_packet_of_module_voltages():
    values = shipped("szdb29.8").decode_message(
        0x1815E5F4, bytes.fromhex("4A014B014C01FF4D11").ljust(597, b"\0")
    )
    assert (values["cell_voltage_4"], values["pack_4"]) == (pytest.approx(3.33), 1)


@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
def test_chinese_comments(sniffer, tmp_path, encoding):
    assert sniffer("dbc", "-o", tmp_path, "--lang", "zh", "--encoding", encoding).code == 0
    for name in ("gbt27930-2011", "gbt27930-2015", "gbt27930-2010-draft"):
        demand = cantools.database.load_file(
            tmp_path / f"{name}.dbc", encoding=encoding, strict=False
        ).get_message_by_name("BCL")
        assert (demand.comment, demand.signals[0].comment) == ("电池充电需求", "电压需求")


def test_the_decoder_runs_from_the_files(tmp_path, monkeypatch):
    path = shutil.copytree(DBC_FOLDER, tmp_path / "dbc") / "gbt27930-2015.dbc"
    path.write_text(
        path.read_text().replace("voltage_demand : 0|16@1+ (0.1,0)", "voltage_demand : 8|8@1+ (2,1)")
    )
    monkeypatch.setattr(layout, "DBC_FOLDER", path.parent)
    changed = layouts.__wrapped__(EDITIONS["gbt27930-2015"])["BCL"]
    assert Decoded(changed, Ragged.of([bytes.fromhex("A510580E02")])).values("voltage_demand").tolist() == [
        33
    ]


@pytest.mark.parametrize(
    ("name", "code"),
    [
        (name, m.code)
        for name, edition in EDITIONS.items()
        for m in edition.messages
        if m.has_id and m.pgi is None and not (m.amend or m.variant)
    ],
)
@settings(max_examples=8)
@given(data=st.data())
def test_columns_equal_cantools(name, code, data):
    ours = layouts(EDITIONS[name])[code]
    theirs = shipped(name).get_message_by_name(dbc_message_name(ours.message, Party.BMS))
    random = np.random.default_rng(data.draw(st.integers(0, 2**32)))
    payloads = [
        data.draw(st.binary(min_size=theirs.length, max_size=theirs.length)),
        *(random.bytes(theirs.length) for _ in range(4)),
    ]
    decoded = Decoded(ours, Ragged.of(payloads))
    expected = [theirs.decode(payload) for payload in payloads]
    compared = set()
    for key, field in ours.fields.items():
        names = [piece for piece, _, _ in field.signal.pieces]
        compared.update(names)
        if field.signal.coding.converter:
            for payload, values in zip(payloads, expected, strict=True):
                content = b"".join(
                    values[n].to_bytes(bits // 8, "little") for n, _, bits in field.signal.pieces
                )
                assert content == payload[field.start // 8 :][: len(content)]
            continue
        raw = decoded.raw(key).values
        wanted = [values[piece] for values in expected for piece in names]
        for number, value, other in zip(raw.tolist(), physical(field, raw).tolist(), wanted, strict=True):
            assert (
                label(field, number) == str(other)
                if number in field.choices
                else value == pytest.approx(other)
            )
        low, high = decoded.bounds(key)
        assert low <= raw.min() <= raw.max() <= high
    assert compared == set(expected[0])
