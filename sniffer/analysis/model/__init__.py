"""One session as the rules see it: its messages, attempts, signals and waits."""
