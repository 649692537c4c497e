"""The work that the editor hands to its worker processes. No Qt here."""
