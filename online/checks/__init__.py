"""Checks that an IMU is sound, wired as it should be, and worn where it is said to be."""
