"""A flaw in the user's DBC costs one message or one line, and is named."""

import json

import pandas as pd
import pytest

from sniffer import analyze
from sniffer.decoding.user_dbc import UserDbc, dbc_remarks, user_layouts
from tests.conftest import shared

SOUND = 'NS_ :\n\tCM_\n\tVAL_\nBU_: A\nBO_ 2566869221 Status: 8 A\n SG_ Volt : 0|16@1+ (0.1,0) [0|0] "V" B\n'
OTHER = "BO_ 5 Other: 8 A\n"
LAST = '\nBO_ 6 Last: 1 A\n SG_ y : 0|8@1+ (1,0) [0|0] "" A\nCM_ BO_ 6 "two\nBO_ 7 lines; of text";\n'
FRAME = "(1709283600.000000) can0 18FF50E5#0102030405060708\n"


def signal(head="x", bits="0|8", scale="1"):
    return f' SG_ {head} : {bits}@1+ ({scale},0) [0|0] "" A\n'


@pytest.mark.parametrize(
    ("flaw", "line", "cause", "kept"),
    [
        (OTHER + signal(bits="60|8"), 8, "Other.x does not fit", []),
        ("BO_ 5 Other: 9 A\n" + signal(bits="0|65"), 8, "has 65 bits", []),
        (OTHER + signal() + signal(), 9, "Other.x is defined twice", []),
        (OTHER + signal() + signal("z", scale="one"), 9, "invalid syntax, so the message Other", []),
        (OTHER + signal(scale="1e999"), 8, "scale or offset", []),
        (OTHER + " SG_ x : 0|8", 8, "invalid syntax", []),
        ("BO_ 5 Other 8 A\n" + signal(), 7, "invalid syntax", []),
        ("BO_ 1075054137 Other: 8 A\n", 7, "0x40140639 has over 29 bits", []),
        ("BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 A\n" + signal(), 7, "belong to no frame", []),
        (OTHER + signal() + "SIG_VALTYPE_ 5 x : 1;", 8, "has 8 bits", []),
        (OTHER + signal() + "SIG_VALTYPE_ 5 x : float;", 9, "so the message Other", []),
        (OTHER + signal("x m1") + "SG_MUL_VAL_ 5 x gone 1-1;", 9, "no multiplexer gone", []),
        (OTHER + signal("p M") + signal("x m1") + "SG_MUL_VAL_ 5 x p 0-4294967295;", 10, "pages", []),
        ("BO 5 Other: 8 A\n" + signal(), 7, "invalid syntax, so the line", []),
        ('VAL_ 77 Gone 0 "a" ;', 7, "no message has the id 77", []),
        ('CM_ SG_ 2566869221 Gone "x";', 7, "Status has no signal Gone", []),
        ('CM_ SG_ 2566869221 Volt "never closed;', 7, "invalid syntax, so the line", []),
        ('VAL_ 2566869221 Volt 0 "a" 1 ;', 7, "invalid syntax, so the line", []),
        ('BA_ "GenMsgCycleTime" BO_ 2566869221 10;', 7, "does not fit any definition", []),
        ("BO_ 5 2nd: 8 A\n" + signal(scale=".25"), 7, "names such as 2nd", ["2nd"]),
        ("BO_ 419385573 Other: 8 A\n", 7, "read as 29-bit", ["Other"]),
    ],
)
def test_a_flaw_is_named_and_the_rest_is_kept(flaw, line, cause, kept):
    dbc = UserDbc("maker", SOUND + flaw + LAST, "maker.dbc")
    layouts = user_layouts(dbc)
    assert [layout.message.code for layout in layouts] == ["Status", *kept, "Last"]
    assert (list(layouts[0].fields), layouts[-1].foreign.comment) == (["Volt"], "two\nBO_ 7 lines; of text")
    remark = dbc_remarks(dbc)[0].english
    assert remark.startswith(f"maker.dbc, line {line}: ") and cause in remark


def test_a_sound_file_gets_no_remark_and_many_flaws_are_counted():
    assert dbc_remarks(UserDbc("a", SOUND + LAST)) == []
    remarks = dbc_remarks(UserDbc("a", SOUND + 'VAL_ 77 Gone 0 "a" ;\n' * 25, "a.dbc"))
    assert remarks[20].english == "a.dbc: 5 more flaws, from line 27 on; 0 of them cost a message."


def test_a_long_name_cannot_lead_out_of_the_trace():
    text = SOUND + 'BA_ "SystemMessageLongSymbol" BO_ 2566869221 "../up";'
    assert user_layouts(UserDbc("a", text))[0].message.code == "_._up"


@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
def test_chinese_names_come_out_as_they_are(sniffer, tmp_path, encoding):
    text = """BU_: 充电机 车辆
BO_ 2566869221 状态: 8 充电机
 SG_ 页 M : 0|8@1+ (1,0) [0|0] "" 车辆
 SG_ 电压（总） m1 : 8|16@1+ (0.1,0) [0|0] "伏" 车辆,充电机
 SG_ 温度 m2 : 8|8@1+ (1,0) [0|0] "℃" 车辆
 SG_ 模式 : 24|8@1+ (1,0) [0|0] "" 车辆
VAL_ 2566869221 模式 4 "恒流" ;
"""
    (dbc := tmp_path / "厂家.dbc").write_bytes(text.encode(encoding))
    (log := tmp_path / "a.log").write_text(FRAME)
    line = json.loads(sniffer("decode", log, "--dbc", dbc, "--json", "-m", "状态").out)
    assert line["signals"] == {"页": 1, "电压（总）": 77.0, "温度": None, "模式": "恒流"}
    sniffer("export", log, "--dbc", dbc, "-o", tmp_path / "trace")
    assert pd.read_parquet(tmp_path / "trace/signals/厂家/状态")["电压（总）"].tolist() == [77.0]
    assert analyze(log, dbc=dbc).signals("状态")["模式"].tolist() == ["恒流"]


def test_the_shared_cases(sniffer):
    for dbc in shared("cases").glob("*.dbc"):
        result = sniffer("decode", shared("cases/dbc_input.log"), "--dbc", dbc)
        assert result.code == 0 and "Status Volt=51.3V" in result.out and f"{dbc.name}, line" in result.err
