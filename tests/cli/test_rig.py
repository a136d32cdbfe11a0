"""What a firmware engineer's rig uses: `--expect`, `--junit`, its own limits, and python-can's messages."""

import io
import json
from xml.etree import ElementTree

import can
import pytest

import sniffer as package
from sniffer.capture.files import open_file
from sniffer.capture.frames import ERROR, EXTENDED, REMOTE, TRANSMITTED
from sniffer.capture.source import ReadNotes
from tests.charges import Charge, reporting
from tests.conftest import SAMPLES, shared
from tests.logs import Log, found, one

GOOD, FAILED = SAMPLES / "good.blf", SAMPLES / "no_cts.blf"


@pytest.fixture
def dead(tmp_path):
    return Log().frame(0, 0x123, "01").frame(1, 0x123, "01").write(tmp_path / "dead.log")


def test_expect_needs_a_charge_and_that_outcome_of_each(sniffer, dead):
    assert sniffer("check", dead).code == 0
    result = sniffer("check", dead, "--expect", "completed")
    assert (result.code, "holds no charge" in result.err) == (1, True)
    codes = [
        sniffer("check", *logs, "--expect", outcome).code
        for outcome in ("completed", "failed")
        for logs in ([GOOD], [FAILED], [GOOD, FAILED])
    ]
    assert codes == [0, 1, 1, 1, 0, 1]
    assert sniffer("check", FAILED, "--expect", "failed", "--fail-on", "error").code == 1


def test_junit_has_a_test_for_each_log_charge_and_case(sniffer, dead, tmp_path):
    logs, path = (GOOD, FAILED, dead, tmp_path / "absent.log"), tmp_path / "out" / "junit.xml"
    assert sniffer("check", *logs, "--expect", "completed", "--conformance", "--junit", path).code == 2
    root = ElementTree.parse(path).getroot()
    endings = [
        {test.get("name"): [each.tag for each in test if each.tag != "system-out"] for test in suite}
        for suite in root
    ]
    assert [(each["log"], each.get("charge 1")) for each in endings] == [
        ([], []),
        ([], ["failure"]),
        (["failure"], None),
        (["error"], None),
    ]
    assert endings[0]["charge 1 DP.1001"] == [] and ["skipped"] in endings[0].values()
    assert int(root.get("tests")) == sum(map(len, endings)) and root.get("errors") == "1"


def test_junit_does_not_overwrite_a_log(sniffer, dead):
    before = dead.read_bytes()
    assert (sniffer("check", "--junit", dead, GOOD).code, dead.read_bytes()) == (2, before)


def with_config(sniffer, tmp_path, log, text):
    (config := tmp_path / "rig.toml").write_text(text)
    result = sniffer("check", log.write(tmp_path / "a.log"), "--json", "--config", config)
    return json.loads(result.out)["captures"][0]["sessions"][0] if result.out else result.err


def test_a_period_tolerance_of_the_user_is_applied_and_named(sniffer, tmp_path):
    slightly, very = Charge(periods={"CCS": 0.052}), Charge(periods={"CCS": 0.08})
    assert not found(slightly.session(), "period") and found(very.session(), "period")
    finding = one(with_config(sniffer, tmp_path, slightly, "[period_tolerance_ms]\nCCS = 1"), "period.ccs")
    assert finding["clause"] == "your configuration" and "your" in finding["text"].lower()
    assert not found(with_config(sniffer, tmp_path, very, "[period_tolerance_ms]\nCCS = 40"), "period")


def test_a_timer_limit_of_the_user_is_applied_and_named(sniffer, tmp_path):
    late = Charge(BRM=2)
    assert not found(late.session(), "timeout")
    finding = one(with_config(sniffer, tmp_path, late, "[timer_limit_s]\nC1 = 1"), "timeout.brm")
    assert (finding["party"], finding["clause"]) == ("bms", "your configuration")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[timer_limit_s]\nc1 = 1", "did you mean 'C1'"),
        ("[period_tolerance_ms]\nCCS = '1'", "must be a number"),
    ],
)
def test_a_wrong_limit_is_refused(sniffer, tmp_path, text, cause):
    assert cause in with_config(sniffer, tmp_path, Charge(), text)


def messages(path):
    for frames in open_file(path).read(ReadNotes()):
        payloads = frames.payloads()
        for row, flags in enumerate(frames.flags.tolist()):
            yield can.Message(
                frames.time_us[row] / 1e6,
                int(frames.can_id[row]),
                *(bool(flags & flag) for flag in (EXTENDED, REMOTE, ERROR)),
                channel=frames.channel_names[frames.channel[row]],
                data=payloads[row],
                is_rx=not flags & TRANSMITTED,
            )


def results(analysis):
    findings = analysis.findings[analysis.findings.session.notna()]
    return [
        table.drop(columns="capture").to_json(orient="records", date_format="iso")
        for table in (analysis.sessions, findings)
    ]


@pytest.mark.parametrize(
    "name", [None, "v11_complete.log", "v11_rts_unanswered.log", "v11_brm_too_early.asc", "v10_cantest.txt"]
)
def test_a_file_a_file_object_messages_and_the_listener_give_the_same(name):
    path = shared(f"captures/{name}") if name else FAILED
    expected, told = package.analyze(path), []
    analyzer = package.Analyzer(on_event=told.append)
    for message in messages(path):
        analyzer(message)
    analyzer.stop()
    for analysis in (
        package.analyze(io.BytesIO(path.read_bytes())),
        package.analyze(messages(path)),
        analyzer.result(),
    ):
        assert results(analysis) == results(expected)
    verdicts = {event["session"]: event["summary"] for event in told if event["event"] == "verdict"}
    assert list(verdicts.values()) == expected.sessions.summary.tolist()


def test_what_the_api_cannot_take_is_named(tmp_path):
    for given, cause in (
        ([], "there are none"),
        (["x"], "item 1 is of type str"),
        (io.StringIO("x"), "open as text"),
    ):
        with pytest.raises(package.SnifferError, match=cause):
            package.analyze(given)
    with pytest.raises(package.SnifferError, match="call stop"):
        package.Analyzer().result()


def test_an_exception_of_the_callback_comes_out_of_result(tmp_path):
    analyzer = package.Analyzer(on_event=lambda event: 1 / 0)
    for message in messages(
        reporting(Charge().silenced("CCS", 3), 4.1, "BEM", "F0 F0 F1 FC").write(tmp_path / "a.log")
    ):
        analyzer(message)
    analyzer.stop()
    with pytest.raises(ZeroDivisionError):
        analyzer.result()


def test_a_damaged_capture_in_a_trace_is_a_warning_and_the_others_are_read(sniffer, tmp_path):
    sniffer("export", GOOD, FAILED, "-o", tmp_path / "trace")
    path = min((tmp_path / "trace/frames").iterdir())
    content = bytearray(path.read_bytes())
    content[20:400] = bytes(380)
    path.write_bytes(content)
    with pytest.warns(UserWarning, match=path.name):
        assert len(package.analyze(tmp_path / "trace").sessions) == 1
