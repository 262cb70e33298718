"""Who said what about which window, kept on disk."""

from har_al.ledger.placement import place
from har_al.ledger.sources import CONFLICT, GUESSED, IMPORTED, PERSON, SIMULATED
from har_al.ledger.store import Ledger

__all__ = ["CONFLICT", "GUESSED", "IMPORTED", "PERSON", "SIMULATED", "Ledger", "place"]
