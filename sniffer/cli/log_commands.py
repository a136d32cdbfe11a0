"""The commands that read logs, and their options. Names and options are a promise to users."""

from typing import Any

import click

from sniffer.cli import options
from sniffer.cli.bilingual import command, option
from sniffer.language import Words


@command(
    "说明每次充电因何结束、责任在谁，并给出作为证据的帧。",
    short_help=Words(
        "Say what ended each charge, whose fault it was, and the proof.",
        "说明每次充电因何结束、责任在谁，并给出证据。",
    ),
)
@options.logs
@options.json_object
@option(
    "--fail-on",
    type=click.Choice(["error", "warning"]),
    help=Words(
        "The mildest severity that gives exit code 1.  [default: error; with --expect, none]",
        "达到此级别即以退出码 1 结束。  [默认：error；有 --expect 时不检查]",
    ),
)
@option(
    "--expect",
    type=click.Choice(["completed", "failed", "incomplete"]),
    help=Words(
        "Exit with 1 unless each log has a charge, and every charge has this outcome.",
        "除非每个日志都有充电且每次充电都是此结果，否则退出码为 1。",
    ),
)
@option(
    "--junit",
    metavar="FILE",
    type=options.PATH,
    help=Words("Also write the results as JUnit XML.", "另将结果写成 JUnit XML。"),
)
@option(
    "-v",
    "--verbose",
    is_flag=True,
    help=Words("Give every finding in full, with frames and clause.", "完整显示每条发现，含帧号和条款。"),
)
@option("--brief", is_flag=True, help=Words("Print one line for each charge.", "每次充电只输出一行。"))
@option(
    "--timing", is_flag=True, help=Words("Add periods, waits and bus load.", "加上周期、等待时间和总线负载。")
)
@option(
    "--conformance",
    is_flag=True,
    help=Words(
        "Add the cases of GB/T 34658. This is no certification.", "加上 GB/T 34658 的测试例。这不是认证。"
    ),
)
@options.spreading
@options.reading
@options.analysis()
@options.language
def check(**given: Any) -> int:
    """Say what ended each charge and whose fault it was, with the frames that prove it."""
    from sniffer.cli.check import check

    return check(**given)


@command(
    "逐行输出每条报文及其信号。\n\n各列依次为帧号、时刻（如果日志有）、秒数、通道、ID、发送方、报文和信号。"
    "未置位的标志不显示（JSON 除外）。未知的帧和没有得到报文的传输按原样显示。",
)
@options.logs
@options.json_lines
@option(
    "-m",
    "--message",
    "messages",
    metavar="CODES",
    multiple=True,
    help=Words("Only these, such as BCL,CCS.", "只要这些报文，例如 BCL,CCS。"),
)
@options.selecting
@options.reading
@options.analysis(without="silence")
@options.language
def decode(**given: Any) -> int:
    """Print every message with its signals, one a line.

    The columns are frame, wall clock if the log has one, seconds, channel, id, sender, message and signals.
    Flags that are not set are left out, except in JSON. Unknown frames and transfers that gave no message
    are shown raw.
    """
    from sniffer.cli.decode import decode

    return decode(**given)


@command(
    "把帧、信号、各次充电和发现写成数据表，或把帧写成 Vector 工具的格式。\n\n日志会追加到 DIR 已有的内容中；"
    "已在其中的日志不作改动。",
    short_help=Words("Write Parquet, CSV, Excel, ASC or BLF.", "导出为 Parquet、CSV、Excel、ASC 或 BLF。"),
)
@options.logs
@option(
    "-o",
    "--output",
    "folder",
    metavar="DIR",
    required=True,
    type=options.PATH,
    help=Words("Where to write.", "写到哪里。"),
)
@option(
    "--format",
    "kind",
    type=click.Choice(["parquet", "csv", "xlsx", "asc", "blf"], case_sensitive=False),
    default="parquet",
    show_default=True,
    help=Words(
        "Parquet makes one trace of all logs; the others give each log its own file or folder.",
        "Parquet 把所有日志写成一个 trace；其他格式为每个日志各写一个文件或文件夹。",
    ),
)
@options.hashing_early
@options.selecting
@options.redaction
@options.spreading
@options.reading
@options.analysis()
@options.language
def export(**given: Any) -> int:
    """Write frames, signals, charges and findings as tables, or the frames for Vector's tools.

    Logs are added to what DIR holds already. A log that is in it is left as it is.
    """
    from sniffer.cli.export import export

    return export(**given)


@command(
    "生成一页可发送的报告：结论、报文往来、曲线和证据。可离线打开，也可打印为 PDF。",
)
@options.logs
@option(
    "-o",
    "--output",
    "path",
    metavar="FILE",
    required=True,
    type=options.PATH,
    help=Words("Ends in .html.", "以 .html 结尾。"),
)
@option(
    "--note", metavar="TEXT", help=Words("Put these words of yours at the top.", "把你的这段备注放在最前面。")
)
@options.selecting
@options.redaction
@options.spreading
@options.reading
@options.analysis()
@options.language
def report(**given: Any) -> int:
    """Write one page to send: verdict, dialogue, plots and evidence. It opens offline, and prints to PDF."""
    from sniffer.cli.report import report

    return report(**given)


@command(
    "统计整个场站的充电结果和原因。对 trace 直接读取其数据表。",
    short_help=Words("Count outcomes and causes over many charges.", "统计大量充电的结果和原因。"),
)
@options.logs
@option(
    "--by",
    type=click.Choice(["day", "folder", "channel", "charger", "maker", "vin", "cause"]),
    default="day",
    show_default=True,
    help=Words(
        "What to group by. A channel is a gun, and the maker is the battery's.",
        "按什么分组：日期、文件夹、枪（通道）、充电机、电池厂商、车辆或原因。",
    ),
)
@options.json_object
@options.spreading
@options.reading
@options.analysis(without="silence")
@options.language
def summary(**given: Any) -> int:
    """Count how charges ended and why, for a whole station. A trace is answered from its tables."""
    from sniffer.cli.summary import summary

    return summary(**given)


@command(
    "比较两次充电从哪里开始不同，以及参数、时间和发现的差别。",
    short_help=Words("Show where two charges part.", "比较两次充电从哪里开始不同。"),
)
@click.argument("good", type=options.PATH)
@click.argument("bad", type=options.PATH)
@option(
    "--good-charge",
    type=click.IntRange(1),
    metavar="N",
    help=Words("[default: the first that completed]", "[默认：第一次正常完成的]"),
)
@option(
    "--bad-charge",
    type=click.IntRange(1),
    metavar="N",
    help=Words("[default: the first that failed]", "[默认：第一次失败的]"),
)
@options.reading
@options.analysis()
@options.language
def compare(**given: Any) -> int:
    """Show where two charges part, and how their parameters, times and findings differ."""
    from sniffer.cli.compare import compare

    return compare(**given)


@command(
    "在界面中浏览日志：结论、报文、曲线、发现和时序。",
    short_help=Words("Browse a log on the screen.", "在界面中浏览日志。"),
)
@options.logs
@option(
    "--replay",
    is_flag=True,
    help=Words("Play it as it happened, with pause and speed.", "按实际时间回放，可暂停和变速。"),
)
@options.speed(Words("Replay this many times as fast.  [default: 1]", "回放的倍速。  [默认：1]"))
@options.reading
@options.analysis()
@options.language
def view(**given: Any) -> int:
    """Browse logs on the screen: verdict, messages, plots, findings and timing."""
    from sniffer.cli.view import view

    return view(**given)


COMMANDS = check, decode, export, report, summary, compare, view
