"""The `photonqec` command. Data goes to standard output and messages to standard error."""

from __future__ import annotations

import io
import sys
from collections.abc import Sequence

from photonqec.cli import commands, studies
from photonqec.cli.arguments import parse_arguments
from photonqec.cli.streams import PipeClosedError, say
from photonqec.errors import PhotonQECError
from photonqec.studies.table import STUDIES
from photonqec.system.interrupts import interruptible

USER_FAULT, INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # Equations need more than a Windows code page holds.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with interruptible() as interrupted:
            options = parse_arguments(sys.argv[1:] if arguments is None else list(arguments))
            if options.command in (*STUDIES, "study"):
                status = studies.run(options)
            else:
                status = getattr(commands, options.command)(options)
            return INTERRUPTED if interrupted() else status
    except PhotonQECError as error:
        say("photonqec: error", [str(error)])
        return USER_FAULT
    except MemoryError:
        say("photonqec: error", ["out of memory. Lower the Fock cutoffs, or use fewer parts."])
        return USER_FAULT
    except KeyboardInterrupt:
        say("photonqec", ["interrupted."])
        return INTERRUPTED
    except PipeClosedError:
        say("photonqec", ["the reader closed the pipe, so the rest of the output was not written."])
        return 0
