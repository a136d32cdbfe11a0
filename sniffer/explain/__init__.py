"""What pasted bytes mean, and the reference on a message or a rule."""
