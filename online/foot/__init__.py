"""From a shoe sensor's samples to its gait events and strides."""
