"""Messages, the ZeroMQ bus that carries them, and their recording."""
