"""The sizes beyond which input is refused, before anything is allocated for it."""

SITUATIONS = 2_000_000
VARIABLES = 1_000
CELLS = 100_000_000  # situations × (columns + parameters + variables)
FORMULA_CHARACTERS = 50_000
FORMULA_DEPTH = 100
STUDY_BYTES = 10_000_000
DATA_BYTES = 500_000_000
