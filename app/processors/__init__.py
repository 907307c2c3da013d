"""Users' own processors: how a setup file names them, what they may emit, and where they run."""
