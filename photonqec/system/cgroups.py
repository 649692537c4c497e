"""The memory that a container has left, under Linux's control groups of either version."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# By file system: the files of the limit and of the use, and the cached pages in memory.stat that can be given back.
_FILES = {
    "cgroup2": ("memory.max", "memory.current", ("inactive_file", "active_file")),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_inactive_file", "total_active_file")),
}


def _unescaped(text: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), text)


def _folders(root: Path) -> Iterator[tuple[str, Path]]:
    """This process's group and each one round it, since any of them may hold the tightest limit."""
    own = {}
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in (root / "proc/self/mountinfo").read_text(errors="replace").splitlines():
        mount, _, system = (piece.split() for piece in line.partition(" - "))
        if system and system[0] in own and (system[0] == "cgroup2" or "memory" in system[-1].split(",")):
            group_path, shown, top = own[system[0]], _unescaped(mount[3]), root / _unescaped(mount[4]).lstrip("/")
            # A container may be shown only its own branch of the tree.
            inner = group_path.relative_to(shown) if group_path.is_relative_to(shown) else PurePosixPath()
            yield from ((system[0], top / path) for path in (inner, *inner.parents) if ".." not in path.parts)


def _room(kind: str, folder: Path, own_use: int) -> float:
    limit_file, use_file, cached = _FILES[kind]
    try:
        limit = int((folder / limit_file).read_text())
    except (OSError, ValueError):  # version 2 writes "max" for no limit
        return math.inf
    used = 0
    with suppress(OSError, ValueError):
        used = int((folder / use_file).read_text())
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        used -= sum(int(counts.get(name, 0)) for name in cached)
    return limit - (used if used > 0 else own_use)


def container_room(own_use: int, root: Path = Path("/")) -> float:
    """Bytes, after what all the container's processes hold. Infinite where there is no limit."""
    try:
        folders = list(_folders(root))
    except (OSError, ValueError, IndexError):
        folders = []
    usual = [("cgroup2", root / "sys/fs/cgroup"), ("cgroup", root / "sys/fs/cgroup/memory")]
    return min(_room(kind, folder, own_use) for kind, folder in folders or usual)
