"""A plug-in for pytest under Wine, where pyserial's list of ports cannot be imported. It lists none."""

import sys
from types import SimpleNamespace

sys.modules["serial.tools.list_ports_windows"] = SimpleNamespace(comports=lambda *_, **__: [])
