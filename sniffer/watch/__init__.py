"""What a screen shows of a capture while it comes in: from a tap, a replay or a file."""
