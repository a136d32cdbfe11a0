"""The command line: from its arguments to an exit code. Exit codes are a promise to users."""

import atexit
import gc
import os
import sys
import traceback
from contextlib import suppress

import click

from sniffer import windows
from sniffer.cli import log_commands, options, other_commands, places, terminal
from sniffer.cli.bilingual import Group, click_speaking, language_of, option
from sniffer.errors import SnifferError
from sniffer.language import Words, say
from sniffer.version import __version__

_CHINESE_HELP = """直流充电机与车辆之间 CAN 通信的被动分析工具。

支持 GB/T 27930-2015 和 -2011、其 2010 年草案、SZDB/Z 29.8，以及 GB/T 27930.2-2024 和 QC/T 842 的一部分。

LOG 可以是几乎任何工具的 CAN 日志（文本、CSV、Excel、ASC、BLF、TRC、pcap、MF4，也可经 gzip 压缩）、
表示标准输入的 -，或 `export`、`live` 写出的文件夹；也可以是存放日志的文件夹、ZIP 压缩包或通配符。
`sniffer demo` 不需要硬件即可演示。
在终端中，`sniffer LOG` 直接在界面中打开日志，只输入 `sniffer` 则打开起始界面。

退出码 0：完成。1：`check` 发现错误，或结果与 --expect 不符。2：无法完成。"""


def _print_version(context: click.Context, _: click.Parameter, is_given: bool) -> None:
    if is_given:
        click.echo(f"sniffer, version {__version__}")
        context.exit()


@click.group(
    cls=Group,
    chinese=_CHINESE_HELP,
    commands=[*log_commands.COMMANDS, *other_commands.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help=Words("Show the version and exit.", "显示版本并退出。"),
)
@options.language
def commands() -> None:
    """Passive analyzer for the CAN link between a DC charger and a vehicle.

    It knows GB/T 27930-2015 and -2011, their 2010 draft and SZDB/Z 29.8, and parts of GB/T 27930.2-2024
    and QC/T 842.

    A LOG is a CAN log of nearly any tool (text, CSV, Excel, ASC, BLF, TRC, pcap, MF4; also gzipped), - for
    stdin, or a folder that `export` or `live` wrote. A folder of logs, a ZIP archive or a pattern such as
    "station/**/*.asc" will do too.
    `sniffer demo` shows what it does, with no hardware. In a terminal, `sniffer LOG` opens the screen on a
    log, and `sniffer` alone opens a start screen.

    Exit code 0: done. 1: `check` found an error, or not what --expect says. 2: the job could not be done.
    """


def _without_language(arguments: list[str]) -> list[str]:
    """Drops a --lang that stands first."""
    return (
        arguments[2:]
        if arguments[:1] == ["--lang"]
        else arguments[arguments[:1] in (["--lang=en"], ["--lang=zh"]) :]
    )


def _is_log(word: str) -> bool:
    """Says whether a first word that is no command is meant as a log. A slip such as `chekc` is not."""
    return not word.startswith("-") and (os.path.exists(word) or any(sign in word for sign in "./\\*"))  # noqa: PTH110


def _run_command(arguments: list[str]) -> int:
    try:
        return int(commands.main(arguments, "sniffer", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        if isinstance(error, click.UsageError) and error.ctx and not error.ctx.parent and arguments:
            terminal.remark(
                say("The command comes first, as in: ", "命令要写在最前面，例如：") + "sniffer check LOG -v"
            )
        return terminal.EXIT_FAILED
    except SnifferError as error:
        terminal.complain(error)
        return terminal.EXIT_FAILED
    except click.Abort:
        return terminal.EXIT_INTERRUPTED


def run(arguments: list[str]) -> int:
    """Runs a command line, and returns its exit code."""
    with click_speaking(language_of(arguments)):
        first = next(iter(_without_language(arguments)), None)
        if first is None and terminal.is_interactive():
            from sniffer.cli.start import start

            return start(run)
        if first and first not in commands.commands and _is_log(first):
            # A file that is dropped on the program leaves it in a folder that the user never chose.
            with places.saving_to_documents(windows.closes_with_process()):
                return _run_command(["view", *arguments])
        return _run_command(arguments)


def _run_in_own_console(arguments: list[str]) -> int:
    """Keeps an error in sight, in a window that would close at once."""
    try:
        code = run(arguments)
    except Exception:
        traceback.print_exc()
        code = terminal.EXIT_FAILED
    if code == terminal.EXIT_FAILED:
        with click_speaking(language_of(arguments)), suppress(EOFError, KeyboardInterrupt):
            input(say("Press Enter to close this window.", "按 Enter 关闭此窗口。"))
    return code


def main() -> None:
    # Read at import, also by the workers. Arrow's own pool keeps more memory, and nothing here uses BLAS.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most objects are made by imports and stay, so seeking garbage among them is wasted, also at the exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # Once a block this large has been freed, glibc keeps the memory of smaller ones for the next arrays.
    bytes(12 << 20)
    terminal.use_utf8()
    # Given no arguments, click would expand patterns on Windows, and take can[1].asc for can1.asc.
    expanded = os.path.expanduser if sys.platform == "win32" else str
    is_alone = terminal.is_interactive() and windows.closes_with_process()
    sys.exit((_run_in_own_console if is_alone else run)(list(map(expanded, sys.argv[1:]))))
