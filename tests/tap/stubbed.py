"""Reaches into a compiled stand-in for a vendor's library."""

import ctypes

BCL = 0x181056F4


class Stub:
    """Its attributes are the C file's `int` variables. `calls` has its functions."""

    def __init__(self, path, mode=ctypes.DEFAULT_MODE):
        vars(self).update(path=path, calls=ctypes.CDLL(str(path), mode))

    def __getattr__(self, name):
        return ctypes.c_int.in_dll(self.calls, name).value

    def __setattr__(self, name, value):
        ctypes.c_int.in_dll(self.calls, name).value = value

    def array(self, name, length):
        return (ctypes.c_int * length).in_dll(self.calls, name)


def heard(adapter):
    """Receives until the bus is quiet. Gives each frame's id, and "overrun" where the tap would put a gap."""
    events, overruns = [], adapter.overruns
    while True:
        message = adapter.receive()
        events += ["overrun"] * (adapter.overruns - overruns)
        overruns = adapter.overruns
        if message is None:
            return events
        events.append(message.arbitration_id)
