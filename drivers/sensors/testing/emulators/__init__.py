"""The built-in drivers' emulators. They are written from the protocols, and share no code with the codecs."""
