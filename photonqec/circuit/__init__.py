"""The immutable circuit document, its edits, its checks and its file formats."""
