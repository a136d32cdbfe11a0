"""Opens adapters as `sniffer live` does, and builds stand-ins for vendors' libraries."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sniffer.errors import SnifferError
from sniffer.tap.adapters import open_adapter
from sniffer.tap.request import Request

STUBS = Path(__file__).with_name("stubs")
OPEN = []
"""What the running test has opened. `conftest.py` closes it."""


def opened(interface, channel=None, bitrate=None, allow_ack=False, **options):
    OPEN.append(open_adapter(Request(interface, channel, bitrate, options, allow_ack)))
    return OPEN[-1]


def refusal(*arguments, **options):
    with pytest.raises(SnifferError) as caught:
        opened(*arguments, **options)
    return str(caught.value)


def compiled(source, library, *defines):
    """Compiles a C file of `stubs/` to the shared library `library`."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler, to build a stand-in for the vendor's library")
    library.parent.mkdir(parents=True, exist_ok=True)
    flags = ["-shared", "-fPIC", *(f"-D{define}" for define in defines)]
    subprocess.run(["cc", *flags, "-o", library, STUBS / source], check=True)
    return library
