"""A circuit as a file for another program: LaTeX, a QuTiP script, arrays, QHDL or a picture."""
