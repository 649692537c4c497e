"""Models as QuTiP objects, and QuTiP's solvers. It takes seconds to import, so only its users import it."""
