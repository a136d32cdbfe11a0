"""Shows how the results on a set of logs differ between two commits.

    python -m tools.verdict_diff [--old REV] [--new REV] [--all] LOG_OR_FOLDER...

`--old` is HEAD and `--new` is the working tree unless they are given. It prints the verdicts and findings
that differ; `--all` adds every other JSON key, and the Chinese. The exit code is 1 if anything differs.
"""

import argparse
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from difflib import unified_diff
from io import BytesIO
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
Record = dict[str, Any]


def verdict_lines(capture: Record) -> Iterator[str]:
    """What a user reads first of one capture in `check --json`: each verdict, and a line per finding."""
    yield from filter(None, [capture.get("error")])
    for owner in (capture, *capture.get("sessions", ())):
        if "outcome" in owner:
            yield f"charge {owner['session']}: {owner['outcome']}, blame {owner['blame']}, {owner['cause']}"
            yield f"  {owner['summary']}"
        for found in owner.get("findings", ()):
            cause = f" after {found['caused_by']}" if found["caused_by"] else ""
            yield f"  {found['severity']} {found['rule']} ({found['party']}){cause}: {found['text']}"


def checked_out(revision: str | None, folder: Path) -> Path:
    """The folder that holds the package as it was at a revision."""
    if not revision:
        return ROOT
    archive = subprocess.check_output(["git", "archive", revision, "sniffer", "dbc"], cwd=ROOT)
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def results(package_folder: Path, logs: list[Path], shows_all: bool) -> dict[str, list[str]]:
    """The lines to compare, by log. They come from the command line, which every release has."""
    lines: dict[str, list[str]] = {}
    for language in ("en", "zh") if shows_all else ("en",):
        command = [sys.executable, "-m", "sniffer", "check", "--json", "--conformance", "--lang", language]
        environment = os.environ | {"PYTHONPATH": str(package_folder)}
        ran = subprocess.run([*command, *logs], cwd=package_folder, env=environment, capture_output=True)
        if not ran.stdout:
            sys.exit(ran.stderr.decode())
        for capture in json.loads(ran.stdout)["captures"]:
            whole = json.dumps(capture, indent=1, ensure_ascii=False).splitlines()
            lines.setdefault(capture["source"], []).extend(whole if shows_all else verdict_lines(capture))
    return lines


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("logs", nargs="+", type=lambda name: Path(name).absolute())
    parser.add_argument("--old", default="HEAD")
    parser.add_argument("--new")
    parser.add_argument("--all", action="store_true")
    given = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as scratch:
        old, new = (
            results(checked_out(revision, Path(scratch, name)), given.logs, given.all)
            for name, revision in (("old", given.old), ("new", given.new))
        )
    changed = [source for source in old | new if old.get(source) != new.get(source)]
    for source in changed:
        _, _, *hunks = unified_diff(old.get(source, []), new.get(source, []), n=1, lineterm="")
        print(source, *(line for line in hunks if not line.startswith("@@")), "", sep="\n")
    print(f"{len(changed)} of {len(old | new)} logs differ")
    return int(bool(changed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
