"""The `photonqec` command. Data goes to standard output and messages to standard error."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence

from photonqec.cli import commands
from photonqec.cli.arguments import parse_arguments
from photonqec.errors import PhotonQECError

USER_FAULT, INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # Equations need more than a Windows code page holds.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        options = parse_arguments(sys.argv[1:] if arguments is None else list(arguments))
        status = getattr(commands, options.command)(options)
        sys.stdout.flush()
    except PhotonQECError as error:
        print(f"photonqec: error: {error}", file=sys.stderr)
        return USER_FAULT
    except MemoryError:
        print("photonqec: error: out of memory. Lower the Fock cutoffs, or use fewer parts.", file=sys.stderr)
        return USER_FAULT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status
