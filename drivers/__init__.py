"""Where samples come from: files and the simulator."""
