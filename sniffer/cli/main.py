"""The commands and their options. Names, options and exit codes are a promise to users."""

import atexit
import gc
import os
import sys
from pathlib import Path
from typing import Any

import click

from sniffer.cli import options, terminal
from sniffer.errors import SnifferError
from sniffer.simulation.faults import FAULTS
from sniffer.version import __version__

_FAULT_LIST = "\b\nFaults:\n" + "\n".join(f"  {name:<18} {text}" for name, text in FAULTS.items())


_EXPLAIN_EXAMPLES = """\b
Examples:
  sniffer explain 1826F456 01 01 00
  sniffer explain "the car sent BST 00 00 04 00, then CST 40 00 F0 F0"
  sniffer explain BST
  sniffer explain timeout.ccs
"""
_LIVE_EXAMPLES = """\b
Examples:
  sniffer live -i slcan -c COM5
  sniffer live -i pcan -c PCAN_USBBUS1 -b 125000
  sniffer live --follow vendor-tool.csv
  sniffer live -i socketcan -c can0 -c can1 --json --keep failed --max-disk 2G -o station-7
"""


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="sniffer")
def commands() -> None:
    """Passive analyzer for the CAN link between a DC charger and a vehicle.

    It knows GB/T 27930-2015 and -2011, their 2010 draft and SZDB/Z 29.8, and parts of GB/T 27930.2-2024
    and QC/T 842.

    A LOG is a CAN log of nearly any tool (text, CSV, Excel, ASC, BLF, TRC, pcap, MF4; also gzipped), - for
    stdin, or a folder that `export` or `live` wrote. A folder of logs, a ZIP archive or a pattern such as
    "station/**/*.asc" will do too.
    `sniffer demo` shows what it does, with no hardware.

    Exit code 0: done. 1: `check` found an error, or not what --expect says. 2: the job could not be done.
    """


@commands.command(short_help="Say what ended each charge, whose fault it was, and the proof.")
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=options.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--fail-on",
    type=click.Choice(["error", "warning"]),
    help="The mildest severity that gives exit code 1.  [default: error; with --expect, none]",
)
@click.option(
    "--expect",
    type=click.Choice(["completed", "failed", "incomplete"]),
    help="Exit with 1 unless each log has a charge, and every charge has this outcome.",
)
@click.option("--junit", metavar="FILE", type=options.PATH, help="Also write the results as JUnit XML.")
@click.option("-v", "--verbose", is_flag=True, help="Give every finding in full, with frames and clause.")
@click.option("--brief", is_flag=True, help="Print one line for each charge.")
@click.option("--timing", is_flag=True, help="Add periods, waits and bus load.")
@click.option("--conformance", is_flag=True, help="Add the cases of GB/T 34658. This is no certification.")
@options.spreading
@options.reading
@options.analysis()
@options.language
def check(**given: Any) -> int:
    """Say what ended each charge and whose fault it was, with the frames that prove it."""
    from sniffer.cli.check import check

    return check(**given)


@commands.command()
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=options.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
@click.option(
    "-m", "--message", "messages", metavar="CODES", multiple=True, help="Only these, such as BCL,CCS."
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


@commands.command(short_help="Write Parquet, CSV, Excel, ASC or BLF.")
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "-o", "--output", "folder", metavar="DIR", required=True, type=options.PATH, help="Where to write."
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(["parquet", "csv", "xlsx", "asc", "blf"], case_sensitive=False),
    default="parquet",
    show_default=True,
    help="Parquet makes one trace of all logs; the others give each log its own file or folder.",
)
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


@commands.command()
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "-o", "--output", "path", metavar="FILE", required=True, type=options.PATH, help="Ends in .html."
)
@click.option("--note", metavar="TEXT", help="Put these words of yours at the top.")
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


@commands.command(short_help="Count outcomes and causes over many charges.")
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "--by",
    type=click.Choice(["day", "folder", "channel", "charger", "maker", "vin", "cause"]),
    default="day",
    show_default=True,
    help="What to group by. A channel is a gun, and the maker is the battery's.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@options.spreading
@options.reading
@options.analysis(without="silence")
@options.language
def summary(**given: Any) -> int:
    """Count how charges ended and why, for a whole station. A trace is answered from its tables."""
    from sniffer.cli.summary import summary

    return summary(**given)


@commands.command(
    short_help="Say what pasted bytes mean, or look up a message or a rule.", epilog=_EXPLAIN_EXAMPLES
)
@click.argument("words", metavar="TEXT...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
@options.protocol("Read it as this.")
@options.language
def explain(**given: Any) -> int:
    """Say what pasted frames mean, signal by signal, or look up a message or a rule. - reads stdin."""
    from sniffer.cli.explain import explain

    return explain(**given)


@commands.command(short_help="Show where two charges part.")
@click.argument("good", type=options.PATH)
@click.argument("bad", type=options.PATH)
@click.option(
    "--good-charge", type=click.IntRange(1), metavar="N", help="[default: the first that completed]"
)
@click.option("--bad-charge", type=click.IntRange(1), metavar="N", help="[default: the first that failed]")
@options.reading
@options.analysis()
@options.language
def compare(**given: Any) -> int:
    """Show where two charges part, and how their parameters, times and findings differ."""
    from sniffer.cli.compare import compare

    return compare(**given)


@commands.command(short_help="Browse a log on the screen.")
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=options.PATH)
@click.option("--replay", is_flag=True, help="Play it as it happened, with pause and speed.")
@options.speed("Replay this many times as fast.  [default: 1]")
@options.reading
@options.analysis()
@options.language
def view(**given: Any) -> int:
    """Browse logs on the screen: verdict, messages, plots, findings and timing."""
    from sniffer.cli.view import view

    return view(**given)


@commands.command(short_help="Watch a bus, and record it.", epilog=_LIVE_EXAMPLES)
@click.option("-i", "--interface", metavar="NAME", help="Such as slcan, controlcan, pcan or socketcan.")
@click.option(
    "-c",
    "--channel",
    "channels",
    metavar="NAME",
    multiple=True,
    help="Such as COM5, PCAN_USBBUS1, can0 or 0. Repeat it for each gun.",
)
@click.option(
    "-b", "--bitrate", type=click.IntRange(5000, 1_000_000), metavar="BIT/S", help="[default: 250000]"
)
@click.option("--bus-kwargs", metavar="K=V...", multiple=True, help="Further arguments for the driver.")
# An option of click takes a fixed number of values; this takes those after the first.
@click.argument("more_kwargs", metavar="", nargs=-1)
@click.option("--allow-ack", is_flag=True, help="Listen even if the adapter may acknowledge frames.")
@click.option(
    "--follow",
    metavar="FILE",
    type=options.PATH,
    help="Read the growing text log of another tool instead; - is stdin.",
)
@options.recording("trace")
@click.option(
    "--json", "as_json", is_flag=True, help="Print events as JSON, one a line, instead of the screen."
)
@click.option(
    "--keep",
    type=click.Choice(["all", "failed"]),
    default="all",
    show_default=True,
    help="The charges whose frames are kept. Every verdict is.",
)
@click.option(
    "--max-disk",
    metavar="SIZE",
    callback=options.size_in_bytes,
    help="Delete this recorder's oldest frames to stay within this, such as 500M or 2G.",
)
@options.protocol("Read charges on its addresses as this instead of detecting it.")
@options.zone("Zone in which times are shown, and that of a followed log.  [default: this computer's]")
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


@commands.command(short_help="Watch a simulated charge; needs no hardware.")
@options.speed("Play this many times as fast.  [default: 1; without a terminal, 50]")
@options.recording("trace-demo")
@options.analysis(without="bind")
@options.language
def demo(**given: Any) -> int:
    """Watch and record a simulated charge, with a timeout and its recovery.

    It takes a minute and needs no hardware. Without a terminal, it prints the verdict.
    """
    from sniffer.cli.live import demo

    return demo(**given)


@commands.command()
@click.option(
    "-o", "--output", "folder", metavar="DIR", required=True, type=options.PATH, help="Where to write them."
)
@options.protocol("Only this protocol.")
@options.binding
@options.language
@click.option("--encoding", default="utf-8", show_default=True, help="CANdb++ on Chinese Windows needs gbk.")
def dbc(**given: Any) -> int:
    """Write the DBC file of each protocol."""
    from sniffer.cli.reference import write_dbcs

    return write_dbcs(**given)


@commands.command()
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--toml", "as_toml", is_flag=True, help="Print a file for --config, with the default margins and limits."
)
@options.language
def rules(as_json: bool, as_toml: bool) -> int:
    """List the rules that `check` applies."""
    from sniffer.cli.reference import list_rules, print_config

    return print_config() if as_toml else list_rules(as_json)


@commands.command(epilog=_FAULT_LIST)
@click.option(
    "-o",
    "--output",
    "path",
    metavar="FILE",
    type=options.PATH,
    default=Path("simulated.asc"),
    show_default=True,
    help="Ends in .asc, .blf or .log (candump).",
)
@click.option("--fault", type=click.Choice(list(FAULTS)), metavar="NAME", default="none", help="See below.")
@click.option(
    "--duration",
    type=click.IntRange(5, 36_000),
    metavar="SECONDS",
    default=30,
    show_default=True,
    help="Charging time of a good charge.",
)
@click.option(
    "--charges", type=click.IntRange(1), default=1, show_default=True, help="How many, back to back."
)
@options.protocol("Of both sides; by default gbt27930-2015.")
@click.option("--seed", type=click.IntRange(0), default=0, help="For other jitter and noise.")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
@options.language
def simulate(**given: Any) -> int:
    """Write a log of a simulated charge, good or with a fault."""
    from sniffer.cli.simulate import write_simulation

    return write_simulation(**given)


def run(arguments: list[str]) -> int:
    """Runs a command line, and returns its exit code."""
    try:
        return int(commands.main(arguments, "sniffer", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        if isinstance(error, click.UsageError) and error.ctx and not error.ctx.parent and arguments:
            terminal.remark("The command comes first, as in: sniffer check LOG --lang zh")
        return terminal.EXIT_FAILED
    except SnifferError as error:
        terminal.complain(error)
        return terminal.EXIT_FAILED
    except click.Abort:
        return terminal.EXIT_INTERRUPTED


def main() -> None:
    # Read at import, also by the workers. Arrow's own pool keeps more memory, and nothing here uses BLAS.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most objects are made by imports and stay, so seeking garbage among them is wasted, also at the exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    terminal.use_utf8()
    # Given no arguments, click would expand patterns on Windows, and take can[1].asc for can1.asc.
    expanded = os.path.expanduser if sys.platform == "win32" else str
    sys.exit(run(list(map(expanded, sys.argv[1:]))))
