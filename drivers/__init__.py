"""Sources of samples (live sensors, files and the simulator), and stimulators."""
