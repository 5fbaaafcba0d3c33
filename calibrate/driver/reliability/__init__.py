"""From designs to β: batches, load cases, series systems and workers."""
