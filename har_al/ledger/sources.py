"""Where a label came from. Any other source is the name of the labeller that gave a pseudo-label."""

PERSON = "person"
SIMULATED = "simulated"
IMPORTED = "imported"
GUESSED = "model"
CONFLICT = "conflict"
"""Two annotators gave different labels, and nobody has settled it. Such time has no label."""

ANSWERED = (PERSON, SIMULATED)
