"""Edits, as pure functions from one draft of a circuit to the next. No Qt here."""
