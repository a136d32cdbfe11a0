"""The commands and their options. Names, options and exit codes are a promise to users."""

import sys
from pathlib import Path
from typing import Any

import click

from sniffer.cli import options, terminal
from sniffer.errors import SnifferError
from sniffer.simulation.faults import FAULTS
from sniffer.version import __version__

_FAULT_LIST = "\b\nFaults:\n" + "\n".join(f"  {name:<18} {text}" for name, text in FAULTS.items())


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="sniffer")
def commands() -> None:
    """Passive analyzer for the CAN link between a DC charger and a vehicle (GB/T 27930).

    A LOG is a Vector .asc or .blf file, a candump log, or a folder that `export` wrote.

    Exit code 0: done. 1: `check` found an error. 2: the job could not be done.
    """


@commands.command()
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=options.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--fail-on",
    type=click.Choice(["error", "warning"]),
    default="error",
    show_default=True,
    help="The mildest severity that gives exit code 1.",
)
@click.option("-v", "--verbose", is_flag=True, help="Give every finding in full, with frames and clause.")
@options.reading
@options.english_only
def check(**settings: Any) -> int:
    """Say how each charge ended, and what broke the standard."""
    from sniffer.cli.check import check

    return check(**settings)


@commands.command()
@click.argument("log", type=options.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
@click.option(
    "-m", "--message", "messages", metavar="CODES", multiple=True, help="Only these, such as BCL,CCS."
)
@options.reading
@options.language("Language of the signal names in plain output.")
def decode(**settings: Any) -> int:
    """Print every message with its signals, one a line.

    The columns are frame, seconds, channel, id, sender, message and signals. Flags that are not set are
    left out, except in JSON. Unknown frames and transfers that gave no message are shown raw.
    """
    from sniffer.cli.decode import decode

    return decode(**settings)


@commands.command()
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=options.PATH)
@click.option(
    "-o", "--output", "folder", metavar="DIR", required=True, type=options.PATH, help="The trace's folder."
)
@options.reading
@options.english_only
def export(**settings: Any) -> int:
    """Write frames, signals, charges and findings as Parquet.

    Logs are added to what DIR holds already. A log that is in it is left as it is.
    """
    from sniffer.cli.export import export

    return export(**settings)


@commands.command()
@click.option(
    "-o", "--output", "folder", metavar="DIR", required=True, type=options.PATH, help="Where to write them."
)
@options.protocol("Only this edition.")
@options.language("Language of the comments.")
@click.option("--encoding", default="utf-8", show_default=True, help="CANdb++ on Chinese Windows needs gbk.")
def dbc(**settings: Any) -> int:
    """Write the DBC file of each edition."""
    from sniffer.cli.reference import write_dbcs

    return write_dbcs(**settings)


@commands.command()
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@options.english_only
def rules(as_json: bool) -> int:
    """List the rules that `check` applies."""
    from sniffer.cli.reference import list_rules

    return list_rules(as_json)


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
@options.protocol("The edition of both sides.  [default: gbt27930-2015]")
@click.option("--seed", type=click.IntRange(0), default=0, help="For other jitter and noise.")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
@options.english_only
def simulate(**settings: Any) -> int:
    """Write a log of a simulated charge, good or with a fault."""
    from sniffer.cli.simulate import write_simulation

    return write_simulation(**settings)


def run(arguments: list[str] | None = None) -> int:
    """Returns the exit code."""
    try:
        return int(commands.main(arguments, "sniffer", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        return terminal.EXIT_FAILED
    except SnifferError as error:
        terminal.complain(error)
        return terminal.EXIT_FAILED
    except click.Abort:
        return terminal.EXIT_INTERRUPTED


def main() -> None:
    terminal.use_utf8()
    sys.exit(run())
