import pytest

from tests.tap.opening import OPEN


@pytest.fixture(autouse=True)
def closed_afterwards(monkeypatch):
    """Closes what a test opened, before `monkeypatch` takes the driver away."""
    yield
    while OPEN:
        OPEN.pop().close()
