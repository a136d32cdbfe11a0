"""The rules `capture.*`: what limits the log as evidence. None of them blames a side."""
