"""The stored record of every label: its stretch of time, its class and its source."""

from har_al.ledger.actions import CONFLICT, GUESSED, IMPORTED, PERSON, SIMULATED
from har_al.ledger.placement import place
from har_al.ledger.store import Ledger

__all__ = ["CONFLICT", "GUESSED", "IMPORTED", "PERSON", "SIMULATED", "Ledger", "place"]
