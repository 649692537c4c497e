"""The `photonqec-editor` launcher, which on Windows starts with no console."""

from __future__ import annotations

import io
import sys

from photonqec import cli


def main() -> int:
    """Opens the editor. With no console to print to, a fault at the start is shown in a box."""
    unseen = io.StringIO()
    sys.stdout, sys.stderr = sys.stdout or unseen, sys.stderr or unseen
    try:
        status = cli.main(["edit", *sys.argv[1:]])
    except SystemExit as stop:  # a fault in the flags, or a request for help
        status = stop.code if isinstance(stop.code, int) else cli.USER_FAULT
    if status == cli.USER_FAULT and unseen.getvalue():
        from photonqec.editor.failed_start import report

        report(unseen.getvalue().strip())
    return status
