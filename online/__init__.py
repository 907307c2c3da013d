"""Causal signal processing: samples in, gait events and strides out."""
