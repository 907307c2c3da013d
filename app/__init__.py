"""Live gait analysis from wearable sensors."""
