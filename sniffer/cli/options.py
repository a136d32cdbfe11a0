"""The options that several commands share."""

import functools
import math
import os
import re
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any, TypeVar

import click

from sniffer.cli.bilingual import option
from sniffer.dbc_folder import PROTOCOLS
from sniffer.language import LANGUAGES, Words, say

Command = TypeVar("Command", bound=Callable[..., Any])

# The readers word the errors of a path, the same way for every command.
PATH = click.Path(path_type=Path, readable=False)
_LEAST_DISK_BYTES = 100_000


# `bilingual.language_of` has read it already.
language = option(
    "--lang",
    type=click.Choice(LANGUAGES),
    expose_value=False,
    help=Words(
        "English or Chinese (中文). JSON keys and ids stay the same.  [default: the system's]",
        "英文或中文。JSON 的键和各种 ID 不变。  [默认：系统语言]",
    ),
)


logs = click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=PATH)
json_object = option(
    "--json", "as_json", is_flag=True, help=Words("Print one JSON object.", "输出一个 JSON 对象。")
)
json_lines = option(
    "--json", "as_json", is_flag=True, help=Words("Print one JSON object a line.", "每行输出一个 JSON 对象。")
)
binding = option(
    "--bind",
    metavar="NAME=ID",
    multiple=True,
    help=Words(
        "Give an id to a message of QC/T 842 that lacks one.", "为 QC/T 842 中没有 ID 的报文指定 ID。"
    ),
)


_ANALYSIS = {
    "config": option(
        "--config",
        metavar="FILE",
        type=PATH,
        help=Words(
            "Margins, limits and silenced rules; see `rules --toml`.",
            "余量、限值和要屏蔽的规则；见 `rules --toml`。",
        ),
    ),
    "silence": option(
        "--silence",
        metavar="RULES",
        multiple=True,
        help=Words("Leave out, such as format.fill,period.*", "屏蔽这些规则，例如 format.fill,period.*"),
    ),
    "bind": binding,
    "current_offset": option(
        "--current-offset",
        type=float,
        metavar="A",
        help=Words(
            "Of the currents of V1.1, such as 1000, instead of detecting it.",
            "V1.1 的电流偏移，例如 1000；不自动识别。",
        ),
    ),
    "dbc": option(
        "--dbc",
        metavar="FILE",
        type=PATH,
        multiple=True,
        help=Words("Decode its messages too. May be repeated.", "同时解析其中的报文。可重复使用。"),
    ),
}


def analysis(without: str | None = None) -> Callable[[Callable[..., int]], Callable[..., int]]:
    """Adds the options of the analysis to a command, which gets them as one argument, `options`."""
    names = [name for name in _ANALYSIS if name != without]

    def decorate(command: Callable[..., int]) -> Callable[..., int]:
        @functools.wraps(command)
        def with_options(**given: Any) -> int:
            from sniffer.analysis.options import load_options

            own = {name: given.pop(name) for name in names}
            return command(options=load_options(**own), **given)

        for name in reversed(names):
            _ANALYSIS[name](with_options)
        return with_options

    return decorate


def protocol(help_text: Words) -> Callable[[Command], Command]:
    return option(
        "--protocol",
        type=click.Choice(PROTOCOLS),
        metavar="NAME",
        help=Words("{} One of {}.", "{}可选 {}。").format(help_text, ", ".join(PROTOCOLS)),
    )


def zone(help_text: Words) -> Callable[[Command], Command]:
    return option("--timezone", metavar="ZONE", help=help_text)


table_columns = option(
    "--columns",
    metavar="LIST",
    help=Words(
        "For a table that is misread, such as id=3,data=5,time=1,unit=ms.",
        "用于读错的表格，例如 id=3,data=5,time=1,unit=ms。",
    ),
)


def reading(command: Callable[..., int]) -> Callable[..., int]:
    """Adds the options for reading a log to a command, which gets them as one argument, `settings`."""

    @protocol(
        Words(
            "Read charges on its addresses as this instead of detecting it.",
            "对使用其地址的充电按此协议解析，不自动识别。",
        )
    )
    @zone(
        Words(
            "Zone of a log's wall clock and of the times shown, such as Asia/Shanghai or +08:00.  [default: "
            "this computer's]",
            "日志时间及显示时间所在的时区，例如 Asia/Shanghai 或 +08:00。  [默认：本机时区]",
        )
    )
    @table_columns
    @option(
        "--join",
        is_flag=True,
        help=Words("The logs are consecutive parts of one capture.", "这些日志是同一份记录的连续分段。"),
    )
    @functools.wraps(command)
    def with_settings(
        protocol: str | None, timezone: str | None, columns: str | None, join: bool, **others: Any
    ) -> int:
        from sniffer.logs import Settings

        return command(settings=Settings(protocol, timezone, columns, join), **others)

    return with_settings


def selecting(command: Callable[..., int]) -> Callable[..., int]:
    """Adds --charge, --from and --to to a command, which gets them as one argument, `selection`."""

    @option(
        "--charge", type=click.IntRange(1), metavar="N", help=Words("Only this charge.", "只要这一次充电。")
    )
    @option(
        "--from",
        "start",
        metavar="T",
        callback=_when,
        help=Words(
            "Only from these seconds of the log, or a time such as 16:04:10.",
            "起点：日志中的秒数，或 16:04:10 这样的时刻。",
        ),
    )
    @option("--to", "end", metavar="T", callback=_when, help=Words("Only up to then.", "终点。"))
    @functools.wraps(command)
    def with_selection(charge: int | None, start: Any, end: Any, **others: Any) -> int:
        from sniffer.analysis.selection import Selection

        return command(selection=Selection(charge, start, end), **others)

    return with_selection


def hashing_early(command: Callable[..., int]) -> Callable[..., int]:
    """Hashes a command's only log while the rest of sniffer is being imported.

    It must be the first wrapper.
    """

    @functools.wraps(command)
    def with_hash(logs: tuple[Path, ...], **others: Any) -> int:
        from sniffer.capture.hashing import hashing_ahead

        is_one_file = len(logs) == 1 and os.path.isfile(logs[0])  # noqa: PTH113
        with hashing_ahead(logs[0]) if is_one_file else nullcontext():
            return command(logs=logs, **others)

    return with_hash


def _when(_: click.Context, __: click.Parameter, text: str | None) -> object:
    if text is None:
        return None
    from sniffer.analysis.selection import parse_when

    try:
        return parse_when(text)
    except ValueError:
        raise click.BadParameter(
            say(
                f"{text!r} is not seconds, 16:04:10 or '2021-05-07 16:04'",
                f"{text!r} 不是秒数，也不是 16:04:10 或 '2021-05-07 16:04' 的形式",
            )
        ) from None


def _finite(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise click.BadParameter(say(f"{value} is not a number", f"{value} 不是数字"))
    return value


def size_in_bytes(_: click.Context, __: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    if not (size := re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) *(?:([KMGT])(I?))?B?", text.strip().upper())):
        raise click.BadParameter(
            say(
                f"{text!r} is not a size such as 500M, 2G or 1.5GiB",
                f"{text!r} 不是 500M、2G 或 1.5GiB 这样的大小",
            )
        )
    unit: int = (1024 if size[3] else 1000) ** " KMGT".index(size[2] or " ")
    if (count := round(float(size[1]) * unit)) < _LEAST_DISK_BYTES:
        raise click.BadParameter(
            say(
                f"{count:,} bytes hold no charge; give a size with its unit, such as 500M",
                f"{count:,} 字节存不下一次充电；请带上单位，例如 500M",
            )
        )
    return count


def speed(help_text: Words) -> Callable[[Command], Command]:
    return option("--speed", type=click.FloatRange(0.01, 1000), callback=_finite, metavar="N", help=help_text)


def recording(prefix: str) -> Callable[[Command], Command]:
    where = Words(
        f"Record to this trace.  [default: a new folder, {prefix}-DATE-TIME]",
        f"录制到此 trace。  [默认：新文件夹 {prefix}-日期-时间]",
    )
    folder = option("-o", "--output", "folder", metavar="DIR", type=PATH, help=where)
    plain = option(
        "--no-tui",
        is_flag=True,
        help=Words("Print phases and findings as they come.", "随时输出阶段和发现，不显示界面。"),
    )
    seconds = click.FloatRange(0, min_open=True)
    limit = option(
        "--duration",
        type=seconds,
        callback=_finite,
        metavar="SECONDS",
        help=Words("Stop after this long.", "经过这么久后停止。"),
    )
    return lambda command: folder(plain(limit(command)))


def spreading(command: Command) -> Command:
    jobs = option(
        "-j",
        "--jobs",
        type=click.IntRange(1),
        metavar="N",
        help=Words("Logs at a time.  [default: one a core]", "同时处理的日志数。  [默认：每个核一个]"),
    )
    scheduler = option(
        "--scheduler",
        metavar="ADDRESS",
        help=Words("Do the work on this Dask cluster.", "在此 Dask 集群上处理。"),
    )
    return jobs(scheduler(command))


redaction = option(
    "--redact",
    is_flag=True,
    help=Words(
        "Remove VINs and serial numbers, and the data of unknown frames.",
        "删除 VIN、各种编号以及未知帧的数据。",
    ),
)
