import gc
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from sniffer import windows
from sniffer.cli.main import run

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# The language follows the locale, also in the processes that tests start.
os.environ["LC_ALL"] = "C.UTF-8"

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "samples"


def pytest_collection_finish():
    """Each full garbage collection would walk through all libraries and test parameters again."""
    gc.freeze()
    gc.set_threshold(20_000)


def shared(name):
    """Real captures and other people's test files are read in place; they may not be redistributed."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/{name}, which is not part of this repository")
    return path


class Result(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def in_windows_terminal(monkeypatch):
    """The screens look alike in whichever console the tests run."""
    monkeypatch.setattr(windows, "is_old_console", lambda: False)


@pytest.fixture
def sniffer(capsys):
    def invoke(*arguments):
        code = run([str(argument) for argument in arguments])
        return Result(code, *capsys.readouterr())

    return invoke
