"""Frames to sessions: where each begins, which protocol it speaks, and which message a frame carries."""
