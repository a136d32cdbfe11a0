"""The live tap: a listen-only adapter, read and recorded in a process of its own."""
