"""Learning an IMU's gain, offset and bias from the movement that it records."""
