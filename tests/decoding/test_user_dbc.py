"""`--dbc`: the user's own messages."""

import json

import cantools
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sniffer import analyze
from sniffer.analysis.options import load_options
from sniffer.decoding.decoded import Decoded
from sniffer.decoding.user_dbc import UserDbc, user_layouts
from sniffer.ragged import Ragged
from sniffer.watch.monitor import read_at_once
from tests.charges import Charge
from tests.logs import found
from tests.protocols.test_legacy_charges import elcon
from tests.tui.test_screens import LARGE, in_a_loop, watching

HEAD = 'VERSION ""\n\nBU_: A\n\n'
DBC = (
    HEAD
    + f"""\
BO_ 291 Cooling: 4 A
 SG_ page M : 0|8@1+ (1,0) [0|0] "" A
 SG_ inlet m0 : 15|16@0- (0.1,0) [0|0] "℃" A
 SG_ pump m1 : 8|2@1+ (1,0) [0|0] "" A
 SG_ frame : 24|8@1+ (2,0) [0|0] "rpm" A

BO_ {0x9806E5F4} Command: 8 A
 SG_ volts : 7|16@0+ (0.1,0) [0|0] "V" A

BO_ {0x9817FFF5} Long: 9 A
 SG_ last : 64|8@1- (1,0) [0|0] "" A

BO_ {0x981056F4} Rival: 5 A
 SG_ other : 0|8@1+ (1,0) [0|0] "" A

CM_ SG_ 291 inlet "进水温度";
VAL_ 291 pump 0 "停" 1 "=run [b]\x1b[31m" ;
VAL_ 291 frame 255 "SNA" ;
"""
)
LOG = Charge(seconds=2).frame(1.5, 0x123, "00 FF 85 05", 0).frame(1.6, 0x123, "01 01 00 FF", 0).frame(
    1.7, 0x123, "00", 0
).frame(1.8, 0x123, "00 FF 85 05").frame(2.0, 0x1CECFFF5, "20 09 00 02 FF 00 17 00").frame(
    2.05, 0x1CEBFFF5, "01" + "00" * 7
).frame(2.1, 0x1CEBFFF5, "02 00 FE FF FF FF FF FF") + elcon(30, 2)


@pytest.fixture
def files(tmp_path):
    (tmp_path / "maker.dbc").write_text(DBC, "utf-8")
    return LOG.write(tmp_path / "a.log"), tmp_path / "maker.dbc"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "gbk"])
def test_messages_on_any_id(tmp_path, encoding):
    (path := tmp_path / "maker.dbc").write_bytes(DBC.replace("\n", "\r\n").encode(encoding))
    lines = LOG.decode(load_options(dbc=[path]))
    own = [(line["message"], line["signals"]) for line in lines if line["protocol"] == "maker"]
    assert own == [
        ("Cooling", {"page": 0, "inlet": -12.3, "pump": None, "frame_": 10, "frame_label": None}),
        (
            "Cooling",
            {"page": 1, "inlet": None, "pump": "=run [b]\x1b[31m", "frame_": 510, "frame_label": "SNA"},
        ),
        ("Cooling", {"page": 0, "inlet": None, "pump": None, "frame_": None, "frame_label": None}),
        ("Long", {"last": -2}),
        *[("Command", {"volts": 312})] * 2,
    ]
    assert [line["id"] for line in lines if not line["message"]] == ["00000123", "18FF50E5", "18FF50E5"]
    assert "Rival" not in {line["message"] for line in lines}


def test_they_are_no_other_traffic_and_change_no_verdict(files):
    log = Charge().frame(1.5, 0x123, "00 FF 85 05", 0)
    assert found(log.session()) == [("capture.other_traffic", "info", None)]
    assert found(log.session(options=load_options(dbc=files[1:]))) == []


def test_decode_parquet_and_pandas(sniffer, tmp_path, files):
    log, dbc = files
    log.write_text(log.read_text().replace("00000123#", "123#"))
    text = sniffer("decode", log, "--dbc", dbc, "-m", "cooling", "--lang", "zh").out
    assert "进水温度=-12.3℃" in text
    assert "\x1b" not in text
    assert json.loads(sniffer("decode", log, "--dbc", dbc, "-m", "Long", "--json").out)["signals"] == {
        "last": -2
    }
    assert sniffer("export", log, "--dbc", dbc, "-o", tmp_path / "trace").code == 0
    assert pd.read_parquet(tmp_path / "trace/signals/maker/Cooling")["inlet"].dropna().tolist() == [-12.3] * 2
    table = analyze(log, dbc=dbc).signals("command")
    assert (table["volts"].tolist(), table.attrs["units"]) == ([312, 312], {"volts": "V"})


@pytest.mark.slow
@in_a_loop
async def test_the_screen(files):
    async with watching(read_at_once(LOG.until(20).capture(), load_options(dbc=files[1:])), LARGE) as user:
        await user.sees("COMPLETED")
        await user.press("2 m")
        await user.type("f", "cooling", "inlet=-12.3℃", "=run [b]", "inlet -12.3 ℃")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "BO_ 1 A: 1 A\n SG_ x : 0|8@1+ (1,0 [0|0] A\n", "line 6"),
        (HEAD + 'BO_ 1 A: 1 A\n SG_ x : 4|8@1+ (1,0) [0|0] "" A\n', "A.x does not fit"),
        (HEAD + "BO_ 1 A: 1 A\n SG_ x : 0|8", "line 6"),
        (HEAD, "defines no message"),
        ("", "defines no message"),
    ],
)
def test_a_bad_dbc_is_named(sniffer, files, text, cause):
    files[1].write_text(text)
    result = sniffer("decode", files[0], "--dbc", files[1])
    assert (result.code, result.err.count("\n"), "maker.dbc" in result.err) == (2, 1, True)
    assert cause in result.err


@given(
    st.data(), st.integers(1, 64), st.booleans(), st.booleans(), st.sampled_from(["1,0", "0.125,-40", "3,5"])
)
def test_any_signal_equals_cantools(data, bits, is_big, is_signed, scale):
    start = data.draw(st.integers(0, 96 - bits))
    kind = f"{start ^ 7 if is_big else start}|{bits}@{int(not is_big)}{'-' if is_signed else '+'}"
    text = f'{HEAD}BO_ 1 A: 12 A\n SG_ x : {kind} ({scale}) [0|0] "" A\n'
    if bits in (32, 64) and data.draw(st.booleans()):
        text += f"\nSIG_VALTYPE_ 1 x : {bits // 32};\n"
    payload = data.draw(st.binary(min_size=12, max_size=12))
    expected = cantools.database.load_string(text, "dbc").decode_message(1, payload)["x"]
    (value,) = Decoded(user_layouts(UserDbc("a", text))[0], Ragged.of([payload])).columns()["x"].to_pylist()
    assert value == (pytest.approx(expected, rel=1e-12) if abs(expected) < float("inf") else None)
