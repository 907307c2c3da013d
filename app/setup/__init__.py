"""The setup file: reading it, and checking its blocks."""
