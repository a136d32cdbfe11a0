"""The screen. It draws what `watch` has worked out."""
