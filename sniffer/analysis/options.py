"""What the user may add to the standards: margins, limits, silenced rules, ids of QC/T 842, DBC files."""

import math
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from sniffer.analysis.findings import Finding
from sniffer.analysis.limits import UserLimits
from sniffer.analysis.margins import Margins
from sniffer.analysis.rules import RULES
from sniffer.analysis.rules.period import PERIOD, band_us
from sniffer.decoding.user_dbc import UserDbc, read_dbcs, user_layouts
from sniffer.errors import READING, SnifferError, error_at, naming_os_errors
from sniffer.language import say
from sniffer.protocols import DEFAULT_FAMILY, families
from sniffer.protocols.qct.binding import Binding, with_binding

_LARGEST_OFFSET_A = 4900
_KEYS = ("margins", "period_tolerance_ms", "timer_limit_s", "silence", "bind")
_KINDS = {"rule": "规则", "key": "配置项", "margin": "余量", "timer": "定时器", "message": "报文"}
_MOST_BYTES, _LARGEST_MARGIN, _SHORTEST_LIMIT_S = 1 << 20, 1e6, 0.001


@dataclass(frozen=True)
class AnalysisOptions:
    """The user's settings for an analysis, from the command line and the configuration file."""

    margins: Margins = field(default_factory=Margins)
    silenced: frozenset[str] = frozenset()
    with_conformance: bool = False
    with_timing: bool = False
    bindings: tuple[Binding, ...] = ()
    dbcs: tuple[UserDbc, ...] = ()
    current_offset_a: float | None = None
    """Magnitude of the current offset, in amperes; None to detect it."""
    limits: UserLimits = field(default_factory=UserLimits)

    def kept(self, findings: Iterable[Finding]) -> list[Finding]:
        """Returns the findings whose rules are not silenced."""
        return [finding for finding in findings if finding.rule.id not in self.silenced]


def _unknown(kind: str, name: str, known: Iterable[str], hint: str) -> str:
    known = list(known)
    close = [name.upper()] if name.upper() in known else get_close_matches(name, known, 1)
    advice = say(f"did you mean {close[0]!r}?", f"是指 {close[0]!r} 吗？") if close else hint
    return say(f"unknown {kind} {name!r}; {advice}", f"未知的{_KINDS[kind]} {name!r}；{advice}")


def _rules_named(patterns: Iterable[str], place: str) -> frozenset[str]:
    ids: set[str] = set()
    for pattern in filter(None, (part.strip() for text in patterns for part in text.split(","))):
        found = {rule for rule in RULES if fnmatchcase(rule, pattern.lower())}
        if not found:
            hint = say("`sniffer rules` lists them", "`sniffer rules` 可列出规则")
            raise SnifferError(f"{place}: {_unknown('rule', pattern, RULES, hint)}")
        ids |= found
    return frozenset(ids)


def _read_toml(path: Path) -> dict[str, Any]:
    with naming_os_errors(path, READING), path.open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    if len(content) > _MOST_BYTES:
        raise error_at(path, "too large to be a configuration", "太大，不像是配置文件")
    # Windows editors and `>` in PowerShell save with a BOM, as UTF-16, or in the local code page.
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = content.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise error_at(path, f"not valid TOML: {error}", f"不是有效的 TOML（{error}）") from None


def _numbers(
    content: dict[str, Any], key: str, kind: str, names: Iterable[str], path: Path | None
) -> dict[str, float]:
    """Returns one table of the file, whose keys are among `names` and whose values are numbers."""
    table, names = content.get(key, {}), list(names)
    if not isinstance(table, dict):
        raise error_at(path, f"{key} must be a table, headed [{key}]", f"{key} 必须是以 [{key}] 开头的表")
    for name, value in table.items():
        if name in _KEYS:
            raise error_at(path, f"{name} must stand above [{key}]", f"{name} 必须写在 [{key}] 之前")
        if name not in names:
            hint = say("`sniffer rules --toml` lists them", "`sniffer rules --toml` 可列出全部")
            raise SnifferError(f"{path}: {_unknown(kind, name, names, hint)}")
        if type(value) not in (int, float) or not 0 <= value <= _LARGEST_MARGIN or math.isnan(value):
            raise error_at(
                path,
                f"{key}.{name} must be a number from 0 to a million, not {value!r}",
                f"{key}.{name} 必须是 0 到一百万之间的数，而不是 {value!r}",
            )
    return table


def _limits(content: dict[str, Any], path: Path | None) -> UserLimits:
    timers = (timer.id for timer in DEFAULT_FAMILY.latest.timers)
    limits_s = _numbers(content, "timer_limit_s", "timer", timers, path)
    for name in (name for name, limit_s in limits_s.items() if limit_s < _SHORTEST_LIMIT_S):
        raise error_at(
            path,
            f"timer_limit_s.{name} must be at least {_SHORTEST_LIMIT_S} s",
            f"timer_limit_s.{name} 不得小于 {_SHORTEST_LIMIT_S} s",
        )
    return UserLimits(_numbers(content, "period_tolerance_ms", "message", PERIOD, path), limits_s)


def _texts(content: dict[str, Any], key: str, path: Path | None, example: str) -> list[str]:
    listed = content.get(key, [])
    listed = [listed] if isinstance(listed, str) else listed
    if not isinstance(listed, list) or not all(isinstance(item, str) for item in listed):
        raise error_at(
            path, f"{key} must be a list of texts, such as {example}", f"{key} 必须是文本列表，例如 {example}"
        )
    return listed


def load_options(
    config: Path | None = None,
    silence: Iterable[str] = (),
    bind: Iterable[str] = (),
    dbc: Iterable[Path] = (),
    current_offset: float | None = None,
) -> AnalysisOptions:
    """Checks and combines the configuration file and the flags. Bad input raises `SnifferError`."""
    if current_offset is not None and not abs(current_offset) <= _LARGEST_OFFSET_A:
        raise SnifferError(
            say(
                f"the current offset must be from 0 to {_LARGEST_OFFSET_A} A, not {current_offset:g}",
                f"电流偏移必须在 0 到 {_LARGEST_OFFSET_A} A 之间，而不是 {current_offset:g}",
            )
        )
    content = _read_toml(config) if config else {}
    for key in content.keys() - set(_KEYS):
        hint = say("`sniffer rules --toml` prints an example", "`sniffer rules --toml` 可输出示例")
        raise SnifferError(f"{config}: {_unknown('key', key, _KEYS, hint)}")
    silenced = _rules_named(_texts(content, "silence", config, '["format.fill", "period.*"]'), str(config))
    bindings: tuple[Binding, ...] = ()
    for place, texts in ((str(config), _texts(content, "bind", config, '["NAME=ID"]')), ("--bind", bind)):
        for text in ",".join(texts).split(",") if texts else ():
            bindings = with_binding(bindings, text, place)
    return AnalysisOptions(
        Margins(
            **_numbers(content, "margins", "margin", [margin.name for margin in fields(Margins)], config)
        ),
        silenced | _rules_named(silence, "--silence"),
        bindings=bindings,
        dbcs=tuple(read_dbcs(dbc)),
        current_offset_a=None if current_offset is None else round(abs(current_offset), 1),
        limits=_limits(content, config),
    )


def default_toml() -> str:
    """Returns a configuration file with every default, as `rules --toml` prints it."""
    lines = ['# Rules to leave out, such as "format.fill" or "period.*".', "silence = []"]
    lines += [
        '# Ids for the messages of QC/T 842 that lack one, each as "NAME=ID".',
        "bind = []",
        "",
        "[margins]",
    ]
    lines += [
        f"{f'{margin.name} = {margin.default}':<23}# {margin.metadata['meaning']}"
        for margin in fields(Margins)
    ]
    edition = DEFAULT_FAMILY.latest
    lines += ["", "# How far the usual period of a message may be off. Remove a # to set your own."]
    lines += ["[period_tolerance_ms]"]
    lines += [
        f"{f'# {message.code} = {band_us(message.period_ms) / 1000:g}':<23}# It is sent every "
        f"{message.period_ms} ms"
        for message in edition.messages
        if message.period_ms and message.is_period_judged
    ]
    lines += ["", f"# The timers of {edition.title}. A limit that you set holds for its 2011 edition too."]
    lines += ["[timer_limit_s]"]
    lines += [
        f"{f'# {timer.id} = {timer.limit_s:g}':<23}# The {timer.waiter} waits for "
        f"{'the next' if timer.repeats else 'the first'} {timer.awaited}"
        f"{f' after {timer.start}' if timer.start and not timer.repeats else ''}"
        for timer in edition.timers
    ]
    return "\n".join(lines) + "\n"


def message_codes(options: AnalysisOptions) -> list[str]:
    """The codes of all messages that can be decoded, in capitals."""
    own = (
        message
        for family in families(options.bindings)
        for message in family.latest.messages
        if message.has_id
    )
    others = (layout.message for dbc in options.dbcs for layout in user_layouts(dbc))
    return list(dict.fromkeys(message.code.upper() for message in (*own, *others)))
