"""The names of the sources of labels. Any other source is the name of the labeller that gave a pseudo-label."""

PERSON = "person"
SIMULATED = "simulated"
IMPORTED = "imported"
GUESSED = "model"
CONFLICT = "conflict"
"""The source of a stretch without a label, because two annotators disagree and nobody has settled it."""

ANSWERED = (PERSON, SIMULATED)
