"""The table of studies: every question that the command line, the editor and Python can ask of a circuit."""
