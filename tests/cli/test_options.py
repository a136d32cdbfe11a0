"""`--config` and `--silence`."""

import json

import pytest

from sniffer import analyze
from tests.analysis.rules.test_value import flowing
from tests.conftest import SAMPLES
from tests.logs import found


@pytest.fixture
def above(tmp_path):
    return flowing(110).write(tmp_path / "above.log")


def session(result):
    return json.loads(result.out)["captures"][0]["sessions"][0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
def test_a_margin_can_be_widened(sniffer, tmp_path, above, encoding):
    (config := tmp_path / "site.toml").write_bytes(
        "# 站点\r\n[margins]\r\ncurrent_percent = 10\r\n".encode(encoding)
    )
    assert len(found(session(sniffer("check", above, "--json")))) == 1
    assert found(session(sniffer("check", above, "--json", "--config", config))) == []
    assert analyze(above, config=config).findings.empty


def test_the_printed_defaults_change_nothing(sniffer, tmp_path, above):
    (config := tmp_path / "site.toml").write_text(sniffer("rules", "--toml").out)
    assert sniffer("check", above, "--config", config) == sniffer("check", above)


def test_a_silenced_rule_leaves_the_verdict_and_says_that_it_was_silenced(sniffer):
    broken = SAMPLES / "ccs_timeout.asc"
    result = sniffer("check", broken, "--json", "--silence", "timeout.*")
    assert (result.code, session(result)["blame"], session(result)["silenced"]) == (0, "charger", 1)
    assert [rule for rule, *_ in found(session(result))] == ["transport.no_cts"]
    text = sniffer("check", broken, "--silence", "timeout.ccs").out
    assert "1 finding silenced" in text
    assert "info    transport.no_cts" in text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("[margins]\ncurent_a = 1", "unknown margin 'curent_a'; did you mean 'current_a'?"),
        ("[margins]\ncurrent_a = -1", "margins.current_a must be a number"),
        ('[margins]\ncurrent_a = "1"', "margins.current_a must be a number"),
        ('[margins]\nsilence = ["format.fill"]', "silence must stand above [margins]"),
        ('silence = ["format.fil"]', "did you mean 'format.fill'?"),
        ("silence = 3", "silence must be a list"),
        ("\n\ncurrent_a: 1", "line 3"),
    ],
)
def test_a_wrong_configuration_is_named(sniffer, tmp_path, content, cause):
    (config := tmp_path / "site.toml").write_text(content)
    result = sniffer("check", SAMPLES / "good.asc", "--config", config)
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert str(config) in result.err
    assert cause in result.err
