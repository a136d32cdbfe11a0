"""The signals that ask a process to stop in good order."""

import signal


def stop_signals() -> list[signal.Signals]:
    """Ctrl+C aside. One that is ignored, as a hangup is under nohup, stays so."""
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    return [number for number in known if signal.getsignal(number) is not signal.SIG_IGN]
