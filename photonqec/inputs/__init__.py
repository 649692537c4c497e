"""The limits on what a user may give, and the choices that a run takes."""
