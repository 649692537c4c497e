"""The machine: its disk, display, memory, processes and cores."""
