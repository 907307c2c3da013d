"""From an input to its results in one process: origins, steps, the two stages, `Pipeline` and batches."""
