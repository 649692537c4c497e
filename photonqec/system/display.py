"""Finds out, before Qt can abort over it, whether this machine can draw."""

from __future__ import annotations

import ctypes
import os
import sys

from photonqec.errors import PhotonQECError

# Qt's system libraries on Linux, with the Debian package of each. resources/start.py reads these too.
DRAWING_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
}
WINDOW_LIBRARIES = {
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}


def missing_packages(libraries: dict[str, str]) -> list[str]:
    missing = []
    for library, package in libraries.items() if sys.platform == "linux" else ():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing.append(package)
    return missing


def require_qt(libraries: dict[str, str] = DRAWING_LIBRARIES) -> None:
    if missing := missing_packages(libraries):
        raise PhotonQECError(
            f"Qt lacks system libraries. On Debian or Ubuntu: sudo apt-get install {' '.join(missing)}"
        )


def _x_server_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not failed


def require_display() -> None:
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    uses_x = sys.platform == "linux" and (platform == "xcb" or not (platform or os.environ.get("WAYLAND_DISPLAY")))
    if uses_x and os.environ.get("DISPLAY"):
        require_qt(DRAWING_LIBRARIES | WINDOW_LIBRARIES)
    if uses_x and not (os.environ.get("DISPLAY") and _x_server_answers()):
        raise PhotonQECError(
            "there is no display, so the editor cannot open. The other commands need none, and the help lists them. "
            "Try: photonqec simulate bit-flip"
        )
    require_qt()
