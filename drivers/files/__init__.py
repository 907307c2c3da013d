"""Recordings on disk: our own folders and trial files, and what vendors' software exports."""

from gaitlive.drivers.files.opening import describe, open_recording

__all__ = ["describe", "open_recording"]
