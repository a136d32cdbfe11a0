"""The options that several commands share."""

import functools
import locale
import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from sniffer.dbc_folder import PROTOCOLS
from sniffer.language import LANGUAGES, speaking

Command = TypeVar("Command", bound=Callable[..., Any])

# The readers word the errors of a path, the same way for every command.
PATH = click.Path(path_type=Path, readable=False)
_LEAST_DISK_BYTES = 100_000


def _locale_language() -> str:
    names = [os.environ.get(variable) for variable in ("LC_ALL", "LC_MESSAGES", "LANG")]
    try:
        name = next(filter(None, names), None) or locale.getlocale()[0] or ""
    except ValueError:
        return "en"
    return "zh" if name.lower().startswith(("zh", "chinese")) else "en"


def _speak(context: click.Context, _: click.Parameter, lang: str) -> None:
    context.with_resource(speaking(lang))


language = click.option(
    "--lang",
    type=click.Choice(LANGUAGES),
    default=_locale_language,
    expose_value=False,
    callback=_speak,
    help="English or Chinese (中文). JSON keys and ids stay the same.  [default: the locale]",
)


binding = click.option(
    "--bind", metavar="NAME=ID", multiple=True, help="Give an id to a message of QC/T 842 that lacks one."
)


_ANALYSIS = {
    "config": click.option(
        "--config", metavar="FILE", type=PATH, help="Margins, limits and silenced rules; see `rules --toml`."
    ),
    "silence": click.option(
        "--silence", metavar="RULES", multiple=True, help="Leave out, such as format.fill,period.*"
    ),
    "bind": binding,
    "current_offset": click.option(
        "--current-offset",
        type=float,
        metavar="A",
        help="Of the currents of V1.1, such as 1000, instead of detecting it.",
    ),
    "dbc": click.option(
        "--dbc", metavar="FILE", type=PATH, multiple=True, help="Decode its messages too. May be repeated."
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


def protocol(help_text: str) -> Callable[[Command], Command]:
    return click.option(
        "--protocol",
        type=click.Choice(PROTOCOLS),
        metavar="NAME",
        help=f"{help_text} One of {', '.join(PROTOCOLS)}.",
    )


def zone(help_text: str) -> Callable[[Command], Command]:
    return click.option("--timezone", metavar="ZONE", help=help_text)


table_columns = click.option(
    "--columns", metavar="LIST", help="For a table that is misread, such as id=3,data=5,time=1,unit=ms."
)


def reading(command: Callable[..., int]) -> Callable[..., int]:
    """Adds the options for reading a log to a command, which gets them as one argument, `settings`."""

    @protocol("Read charges on its addresses as this instead of detecting it.")
    @zone(
        "Zone of a log's wall clock and of the times shown, such as Asia/Shanghai or +08:00.  [default: "
        "this computer's]"
    )
    @table_columns
    @click.option("--join", is_flag=True, help="The logs are consecutive parts of one capture.")
    @functools.wraps(command)
    def with_settings(
        protocol: str | None, timezone: str | None, columns: str | None, join: bool, **others: Any
    ) -> int:
        from sniffer.logs import Settings

        return command(settings=Settings(protocol, timezone, columns, join), **others)

    return with_settings


def selecting(command: Callable[..., int]) -> Callable[..., int]:
    """Adds --charge, --from and --to to a command, which gets them as one argument, `selection`."""

    @click.option("--charge", type=click.IntRange(1), metavar="N", help="Only this charge.")
    @click.option(
        "--from",
        "start",
        metavar="T",
        callback=_when,
        help="Only from these seconds of the log, or a time such as 16:04:10.",
    )
    @click.option("--to", "end", metavar="T", callback=_when, help="Only up to then.")
    @functools.wraps(command)
    def with_selection(charge: int | None, start: Any, end: Any, **others: Any) -> int:
        from sniffer.analysis.selection import Selection

        return command(selection=Selection(charge, start, end), **others)

    return with_selection


def _when(_: click.Context, __: click.Parameter, text: str | None) -> object:
    if text is None:
        return None
    from sniffer.analysis.selection import parse_when

    try:
        return parse_when(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not seconds, 16:04:10 or '2021-05-07 16:04'") from None


def _finite(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise click.BadParameter(f"{value} is not a number")
    return value


def size_in_bytes(_: click.Context, __: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    if not (size := re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) *(?:([KMGT])(I?))?B?", text.strip().upper())):
        raise click.BadParameter(f"{text!r} is not a size such as 500M, 2G or 1.5GiB")
    unit: int = (1024 if size[3] else 1000) ** " KMGT".index(size[2] or " ")
    if (count := round(float(size[1]) * unit)) < _LEAST_DISK_BYTES:
        raise click.BadParameter(f"{count:,} bytes hold no charge; give a size with its unit, such as 500M")
    return count


def speed(help_text: str) -> Callable[[Command], Command]:
    return click.option(
        "--speed", type=click.FloatRange(0.01, 1000), callback=_finite, metavar="N", help=help_text
    )


def recording(prefix: str) -> Callable[[Command], Command]:
    where = f"Record to this trace.  [default: a new folder, {prefix}-DATE-TIME]"
    folder = click.option("-o", "--output", "folder", metavar="DIR", type=PATH, help=where)
    plain = click.option("--no-tui", is_flag=True, help="Print phases and findings as they come.")
    seconds = click.FloatRange(0, min_open=True)
    limit = click.option(
        "--duration", type=seconds, callback=_finite, metavar="SECONDS", help="Stop after this long."
    )
    return lambda command: folder(plain(limit(command)))


def spreading(command: Command) -> Command:
    jobs = click.option(
        "-j", "--jobs", type=click.IntRange(1), metavar="N", help="Logs at a time.  [default: one a core]"
    )
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Do the work on this Dask cluster.")
    return jobs(scheduler(command))


redaction = click.option(
    "--redact", is_flag=True, help="Remove VINs and serial numbers, and the data of unknown frames."
)
