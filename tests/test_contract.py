"""What programs may rely on. `contract.txt` only ever grows: no word of it is changed or removed."""

import inspect
import json
from collections import defaultdict

import click
import pyarrow.parquet as pq
import pytest

import sniffer as package
from sniffer.cli.main import commands
from sniffer.decoding.layout import layouts
from sniffer.protocols import FAMILIES
from sniffer.trace.schemas import REMOVED, signals_schema
from tests.conftest import ROOT, SAMPLES

PINNED = defaultdict(set)
for line in (ROOT / "tests/contract.txt").read_text("utf-8").splitlines():
    place, _, words = line.partition(": ")
    PINNED[place] |= set(words.split())


def parameters(function):
    for position, given in enumerate(inspect.signature(function).parameters.values()):
        default = "" if given.default is given.empty else f"={given.default!r}"
        yield f"{'*' if given.kind is given.KEYWORD_ONLY else f'{position}:'}{given.name}{default}"


def python(sniffer, folder):
    yield "names", package.__all__
    yield "analyze", parameters(package.analyze)
    yield "Analyzer", parameters(package.Analyzer)
    yield "Analyzer members", [name for name in vars(package.Analyzer) if not name.startswith("_")]
    analysis = package.analyze(SAMPLES / "retry.blf")
    members = [name for name in dir(analysis) if not name.startswith("_")]
    yield "Analysis", members
    for name in members:
        if callable(member := getattr(analysis, name)):
            yield f"Analysis.{name}()", parameters(member)
        else:
            yield f"Analysis.{name}", member.columns
    yield "Analysis.charging", analysis.charging().columns
    yield "Analysis.signals", analysis.signals("BCL").columns


def flags(sniffer, folder):
    for name, command in [("sniffer", commands), *commands.commands.items()]:
        for given in command.params:
            if isinstance(given, click.Option):
                yield name, [flag + "=" * (not given.is_flag) + "..." * given.multiple for flag in given.opts]
            if isinstance(given.type, click.Choice):
                yield f"{name} {given.opts[-1]}", given.type.choices


def keys_of(value, place):
    if isinstance(value, list):
        for item in value:
            yield from keys_of(item, place)
    elif isinstance(value, dict) and not place.endswith((".signals", ".periods_ms")):
        yield place, value
        for key, item in value.items():
            yield from keys_of(item, f"{place}.{key}")


def json_keys(sniffer, folder):
    logs = (SAMPLES / name for name in ("retry.blf", "no_cts.blf", "absent.blf"))
    yield from keys_of(
        json.loads(sniffer("check", *logs, "--json", "--conformance", "--timing").out), "check"
    )
    for line in sniffer("decode", SAMPLES / "no_cts.blf", "--json").out.splitlines():
        yield from keys_of(json.loads(line), "decode")
    for line in sniffer(
        "live", "--follow", SAMPLES / "no_cts.asc", "--json", "--duration", 0.1, "-o", folder
    ).out.splitlines():
        yield from keys_of(event := json.loads(line), f"live.{event['event']}")
    yield from keys_of(json.loads(sniffer("summary", SAMPLES / "no_cts.blf", "--json").out), "summary")
    yield from keys_of(json.loads(sniffer("explain", "BCL", "--json").out), "explain")
    rules = json.loads(sniffer("rules", "--json").out)
    yield from keys_of(rules, "rules")
    yield "rule ids", [rule["rule"] for rule in rules["rules"]]


def typed(schema):
    short = {"dictionary": "label", "timestamp": "timestamp", "list": "list", "struct": "struct"}
    for field in schema:
        kind = next((word for start, word in short.items() if str(field.type).startswith(start)), field.type)
        yield f"{field.name}:{kind}"


def columns(sniffer, folder):
    sniffer("export", ROOT / "tests/trace/format_2", "-o", folder)
    yield "removed", typed(REMOVED)
    for path in folder.glob("*/*.parquet"):
        yield path.parent.name, typed(pq.read_schema(path))
    for family in FAMILIES:
        for code, layout in layouts(family.latest).items():
            yield f"signals/{family.name}/{code}", list(typed(signals_schema(layout)))[4:]


def offered(part, sniffer, folder):
    found = defaultdict(set)
    for place, words in part(sniffer, folder):
        found[f"{part.__name__} {place}"] |= set(words)
    return found


@pytest.mark.parametrize("part", [python, flags, json_keys, columns])
def test_nothing_that_was_offered_is_gone_and_all_that_is_offered_is_pinned(sniffer, tmp_path, part):
    now = offered(part, sniffer, tmp_path)
    pinned = {place: words for place, words in PINNED.items() if place.startswith(f"{part.__name__} ")}
    # An option that may be repeated can still be given once.
    kept = {place: now[place] | {word.removesuffix("...") for word in now[place]} for place in pinned}
    gone = {place: lost for place, words in pinned.items() if (lost := words - kept[place])}
    assert not gone, "this breaks programs that were written against a release"
    new = [
        f"{place}: {' '.join(sorted(more))}"
        for place, words in now.items()
        if (more := words - PINNED[place])
    ]
    assert not new, "to promise these for good, add them to tests/contract.txt:\n" + "\n".join(new)


def test_exit_codes(sniffer):
    codes = [sniffer("check", SAMPLES / name).code for name in ("good.blf", "no_cts.blf", "absent.blf")]
    assert [*codes, sniffer("check", "--no-such-flag").code] == [0, 1, 2, 2]
