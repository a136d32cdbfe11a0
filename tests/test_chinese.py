"""Chinese changes what people read, and nothing that programs do."""

import json
import re
import sys
from string import Formatter

import pandas as pd
import pytest
from rich.cells import cell_len
from rich.text import Text

from sniffer import SnifferError, analyze
from sniffer.analysis.findings import Sentence
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.rules import RULES
from sniffer.decoding.layout import layouts
from sniffer.language import speaking
from sniffer.protocols import EDITIONS
from sniffer.wording.glossary import term
from sniffer.wording.wrapping import wrapped
from tests.charges import DATA, Charge
from tests.conftest import SAMPLES
from tests.logs import one
from tests.matrix import SCENARIOS, built

FOR_PEOPLE = ("text", "summary", "title", "note")
# Codes are in capitals, and units have at most three letters.
ENGLISH_WORD = re.compile(r"[a-z]{4,}|\b(?:the|and|or|of|to|no|for)\b")
BROKEN = SAMPLES / "ccs_timeout.asc"


def parted(record, texts):
    """The record without its texts for people, which are added to `texts`."""
    if isinstance(record, list):
        return [parted(item, texts) for item in record]
    if not isinstance(record, dict):
        return record
    texts += filter(None, map(record.get, FOR_PEOPLE))
    return {key: key in FOR_PEOPLE or parted(value, texts) for key, value in record.items()}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in SCENARIOS if name[:2] != "13"])
def test_only_the_texts_change_and_they_change_wholly(name):
    log, options, texts = built(name, 0), AnalysisOptions(with_conformance=True), []
    english = log.check(options)
    with speaking("zh"):
        chinese = log.check(options)
    assert parted(chinese, texts) == parted(english, [])
    # The build number of a BMS's software is part of a value.
    assert [text for text in texts if ENGLISH_WORD.search(re.sub("build|degC", "", text))] == []


def test_no_space_parts_two_chinese_words():
    charge = Charge(seconds=1)
    charge = charge.send(charge.at["CST"] + 0.2, "BST", DATA["BST"])
    with speaking("zh"):
        assert one(charge.session(), "sequence.late")["text"].startswith("出现对方的 CST 或 BSD 之后")


def test_both_languages_give_the_same_facts():
    def fields(template):
        return {name.removesuffix(".key") for _, name, _, _ in Formatter().parse(template) if name}

    modules = [module for name, module in sys.modules.items() if name.startswith("sniffer.analysis.rules.")]
    sentences = [
        value for module in modules for value in vars(module).values() if isinstance(value, Sentence)
    ]
    sentences += [rule.sentence for rule in RULES.values() if rule.sentence]
    assert len(sentences) > 100
    assert [words for words in sentences if fields(words.english) != fields(words.chinese)] == []


def test_every_label_of_a_signal_has_its_chinese():
    fields = [
        field
        for edition in EDITIONS.values()
        for layout in layouts(edition).values()
        for field in layout.fields.values()
    ]
    labels = {label for field in fields for label in field.choices.values()}
    with speaking("zh"):
        assert sorted(label for label in labels if term(label) == label) == []


def test_the_locale_chooses_and_the_option_overrides_it(sniffer, monkeypatch):
    monkeypatch.setenv("LC_ALL", "zh_CN.UTF-8")
    assert (
        "充电机停止发送 CCS，也没有发送 CST"
        in json.loads(sniffer("check", BROKEN, "--json").out)["captures"][0]["sessions"][0]["summary"]
    )
    assert "失败，责任方：充电机" in sniffer("check", BROKEN).out
    assert "FAILED, blame: charger" in sniffer("check", BROKEN, "--lang", "en").out


def test_decoded_json_is_the_same(sniffer):
    assert sniffer("decode", BROKEN, "--json", "--lang", "zh").out == sniffer("decode", BROKEN, "--json").out
    assert "充电模式=恒流充电" in sniffer("decode", BROKEN, "--lang", "zh").out


def test_python_speaks_english_unless_asked(monkeypatch):
    monkeypatch.setenv("LC_ALL", "zh_CN.UTF-8")
    assert analyze(BROKEN).sessions["summary"][0].startswith("Failed")
    assert "建议" in analyze(BROKEN, lang="zh").sessions["summary"][0]
    with pytest.raises(SnifferError, match="unknown language 'de'"):
        analyze(BROKEN, lang="de")


def test_a_recording_is_closed_in_the_users_language_and_by_their_criteria(sniffer, tmp_path):
    result = sniffer("demo", "-o", tmp_path, "--speed", 1000, "--lang", "zh", "--silence", "timeout.bcl")
    assert "正常完成" in result.out
    assert "timeout.bcl" not in result.out
    (session,) = pd.read_parquet(tmp_path / "sessions").itertuples()
    assert ("正常完成" in session.summary, session.silenced) == (True, 1)


@pytest.mark.parametrize("width", [5, 11, 20, 33])
def test_lines_fit_and_never_begin_with_a_stop(width):
    text = "充电 16.7 s 后失败。充电机停止发送 CCS（第 1080 帧），averyveryverylongword 也没有发送。"
    lines = [line.plain for line in wrapped(Text(text), width)]
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert max(map(cell_len, lines)) <= width
    assert width < 6 or not any(line[0] in "。，）" for line in lines)
