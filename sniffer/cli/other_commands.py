"""The commands that take no log, and their options. Names and options are a promise to users."""

from pathlib import Path
from typing import Any

import click

from sniffer.cli import options
from sniffer.cli.bilingual import command, option
from sniffer.language import Words
from sniffer.simulation.faults import FAULTS

_EXAMPLES = Words("\b\nExamples:{}", "\b\n示例：{}")
_FAULT_LIST = Words("\b\nFaults:{}", "\b\n故障：{}").format(
    Words("", "").join(Words("\n  {:<18} {}", "\n  {:<18} {}").format(*pair) for pair in FAULTS.items())
)
_EXPLAIN_EXAMPLES = _EXAMPLES.format("""
  sniffer explain 1826F456 01 01 00
  sniffer explain "BST 00 00 04 00, CST 40 00 F0 F0"
  sniffer explain BST
  sniffer explain timeout.ccs""")
_LIVE_EXAMPLES = _EXAMPLES.format("""
  sniffer live -i slcan -c COM5
  sniffer live -i pcan -c PCAN_USBBUS1 -b 125000
  sniffer live --follow CAN1.csv
  sniffer live -i socketcan -c can0 -c can1 --json --keep failed --max-disk 2G -o DIR""")


@command(
    "逐个信号解释粘贴的帧，或查询报文和规则。- 表示读取标准输入。",
    short_help=Words(
        "Say what pasted bytes mean, or look up a message or a rule.", "解释粘贴的字节，或查询报文和规则。"
    ),
    epilog=_EXPLAIN_EXAMPLES,
)
@click.argument("words", metavar="TEXT...", nargs=-1, required=True)
@options.json_lines
@options.protocol(Words("Read it as this.", "按此协议解析。"))
@options.language
def explain(**given: Any) -> int:
    """Say what pasted frames mean, signal by signal, or look up a message or a rule. - reads stdin."""
    from sniffer.cli.explain import explain

    return explain(**given)


@command(
    "通过只听的适配器或另一工具的日志监听总线，并录制。\n\n不带 -i 时列出找到的适配器。按 q、Ctrl+C 或发送 "
    "SIGTERM 可停止。意外中断时，录制最多缺少最后 2 s。",
    short_help=Words("Watch a bus, and record it.", "监听总线并录制。"),
    epilog=_LIVE_EXAMPLES,
)
@option(
    "-i",
    "--interface",
    metavar="NAME",
    help=Words(
        "Such as slcan, controlcan, pcan or socketcan.", "例如 slcan、controlcan、pcan 或 socketcan。"
    ),
)
@option(
    "-c",
    "--channel",
    "channels",
    metavar="NAME",
    multiple=True,
    help=Words(
        "Such as COM5, PCAN_USBBUS1, can0 or 0. Repeat it for each gun.",
        "例如 COM5、PCAN_USBBUS1、can0 或 0。每把枪写一次。",
    ),
)
@option(
    "-b",
    "--bitrate",
    type=click.IntRange(5000, 1_000_000),
    metavar="BIT/S",
    help=Words("[default: 250000]", "[默认：250000]"),
)
@option(
    "--bus-kwargs",
    metavar="K=V...",
    multiple=True,
    help=Words("Further arguments for the driver.", "传给驱动的其他参数。"),
)
# An option of click takes a fixed number of values; this takes those after the first.
@click.argument("more_kwargs", metavar="", nargs=-1)
@option(
    "--allow-ack",
    is_flag=True,
    help=Words("Listen even if the adapter may acknowledge frames.", "即使适配器可能发出应答，也照样监听。"),
)
@option(
    "--follow",
    metavar="FILE",
    type=options.PATH,
    help=Words(
        "Read the growing text log of another tool instead; - is stdin.",
        "改为读取另一工具正在写入的文本日志；- 表示标准输入。",
    ),
)
@options.recording("trace")
@option(
    "--json",
    "as_json",
    is_flag=True,
    help=Words(
        "Print events as JSON, one a line, instead of the screen.", "不显示界面，每行输出一个 JSON 事件。"
    ),
)
@option(
    "--keep",
    type=click.Choice(["all", "failed"]),
    default="all",
    show_default=True,
    help=Words(
        "The charges whose frames are kept. Every verdict is.", "保留哪些充电的帧。结论总是全部保留。"
    ),
)
@option(
    "--max-disk",
    metavar="SIZE",
    callback=options.size_in_bytes,
    help=Words(
        "Delete this recorder's oldest frames to stay within this, such as 500M or 2G.",
        "删除本录制程序最早的帧，使其不超过此大小，例如 500M 或 2G。",
    ),
)
@options.protocol(
    Words(
        "Read charges on its addresses as this instead of detecting it.",
        "对使用其地址的充电按此协议解析，不自动识别。",
    )
)
@options.zone(
    Words(
        "Zone in which times are shown, and that of a followed log.  [default: this computer's]",
        "显示时间所用的时区，也是所跟随日志的时区。  [默认：本机时区]",
    )
)
@options.table_columns
@options.analysis()
@options.language
def live(**given: Any) -> int:
    """Watch a bus through a listen-only adapter or another tool's log, and record it.

    Without -i, it lists the adapters that it finds. q, Ctrl+C and SIGTERM stop it. After a crash, the
    recording lacks at most its last 2 s.
    """
    from sniffer.cli.live import live

    return live(**given)


@command(
    "观看并录制一次模拟充电，其中有一次超时及其恢复。\n\n历时一分钟，不需要硬件。没有终端时只输出结论。",
    short_help=Words("Watch a simulated charge; needs no hardware.", "观看一次模拟充电；不需要硬件。"),
)
@options.speed(
    Words(
        "Play this many times as fast.  [default: 1; without a terminal, 50]",
        "播放的倍速。  [默认：1；没有终端时为 50]",
    )
)
@options.recording("trace-demo")
@options.analysis(without="bind")
@options.language
def demo(**given: Any) -> int:
    """Watch and record a simulated charge, with a timeout and its recovery.

    It takes a minute and needs no hardware. Without a terminal, it prints the verdict.
    """
    from sniffer.cli.live import demo

    return demo(**given)


@command(
    "写出各协议的 DBC 文件。",
)
@option(
    "-o",
    "--output",
    "folder",
    metavar="DIR",
    required=True,
    type=options.PATH,
    help=Words("Where to write them.", "写到哪里。"),
)
@options.protocol(Words("Only this protocol.", "只要此协议。"))
@options.binding
@options.language
@option(
    "--encoding",
    default="utf-8",
    show_default=True,
    help=Words("CANdb++ on Chinese Windows needs gbk.", "中文 Windows 上的 CANdb++ 需要 gbk。"),
)
def dbc(**given: Any) -> int:
    """Write the DBC file of each protocol."""
    from sniffer.cli.reference import write_dbcs

    return write_dbcs(**given)


@command(
    "列出 `check` 所用的规则。",
)
@options.json_object
@option(
    "--toml",
    "as_toml",
    is_flag=True,
    help=Words(
        "Print a file for --config, with the default margins and limits.",
        "输出供 --config 使用的文件，含默认的余量和限值。",
    ),
)
@options.language
def rules(as_json: bool, as_toml: bool) -> int:
    """List the rules that `check` applies."""
    from sniffer.cli.reference import list_rules, print_config

    return print_config() if as_toml else list_rules(as_json)


@command("生成一次模拟充电的日志，可以正常，也可以带故障。", epilog=_FAULT_LIST)
@option(
    "-o",
    "--output",
    "path",
    metavar="FILE",
    type=options.PATH,
    default=Path("simulated.asc"),
    show_default=True,
    help=Words("Ends in .asc, .blf or .log (candump).", "以 .asc、.blf 或 .log（candump）结尾。"),
)
@option(
    "--fault",
    type=click.Choice(list(FAULTS)),
    metavar="NAME",
    default="none",
    help=Words("See below.", "见下文。"),
)
@option(
    "--duration",
    type=click.IntRange(5, 36_000),
    metavar="SECONDS",
    default=30,
    show_default=True,
    help=Words("Charging time of a good charge.", "正常充电的时长。"),
)
@option(
    "--charges",
    type=click.IntRange(1),
    default=1,
    show_default=True,
    help=Words("How many, back to back.", "连续充电的次数。"),
)
@options.protocol(Words("Of both sides; by default gbt27930-2015.", "双方所用的协议；默认为 gbt27930-2015。"))
@option(
    "--seed", type=click.IntRange(0), default=0, help=Words("For other jitter and noise.", "改变抖动和噪声。")
)
@option("--force", is_flag=True, help=Words("Replace FILE if it exists.", "若文件已存在则覆盖。"))
@options.language
def simulate(**given: Any) -> int:
    """Write a log of a simulated charge, good or with a fault."""
    from sniffer.cli.simulate import write_simulation

    return write_simulation(**given)


COMMANDS = explain, live, demo, dbc, rules, simulate
