"""Gathering a clinic's results into a table, and training on it."""
