"""Grades and flags, decided stride by stride."""
