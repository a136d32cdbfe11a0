"""Puts the verdict on a charge on the clipboard."""

import shutil
import subprocess
import sys
from contextlib import suppress
from typing import Any

from textual.app import App

from sniffer.wording import captions
from sniffer.wording.plain import printable, without_folders
from sniffer.wording.records import SessionRecord

_PROGRAMS = {"win32": ("clip", "utf-16"), "darwin": ("pbcopy", "utf-8")}


def verdict_text(source: str, record: SessionRecord) -> str:
    """Returns the verdict with its evidence, to paste into a chat."""
    title = captions.joined([without_folders(source, source), captions.charge_title(record.session)])
    evidence = map(" ".join, captions.evidence_lines(record))
    lines = [
        f"{title}: {captions.headline(record)}",
        record.summary,
        *evidence,
        captions.joined(captions.facts_of(record)),
    ]
    return "\n".join(map(printable, lines))


def copy(app: App[Any], text: str) -> bool:
    """Asks the terminal, and the system where its usual terminal would not listen.

    Says whether that is sure.
    """
    app.copy_to_clipboard(text)
    name, encoding = _PROGRAMS.get(sys.platform, ("", ""))
    with suppress(OSError, subprocess.SubprocessError):
        if program := name and shutil.which(name):
            subprocess.run([program], input=text.encode(encoding), timeout=3, check=True, capture_output=True)
            return True
    return False
