"""Frames to sessions: where each charge begins, which protocol it speaks, and which message a frame carries."""
