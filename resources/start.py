"""Sets photonqec up in .venv, and runs it. It needs only Python 3.11 or later.

python resources/start.py [ARGUMENTS]          photonqec itself: the editor, or any command
python resources/start.py --tests [ARGUMENTS]  the tests
python resources/start.py --lint               ruff, mypy and import-linter
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(BIN / "python")
EXTRAS = {"--tests": "[test]", "--lint": "[test,lint]"}


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def succeeds(*command: str) -> bool:
    """Its output goes to standard error, to keep a command's CSV clean."""
    return subprocess.run(command, stdout=sys.stderr, check=False).returncode == 0


def install_system_libraries() -> None:
    sys.path.insert(0, str(ROOT))
    from photonqec.system.display import DRAWING_LIBRARIES, WINDOW_LIBRARIES, missing_packages

    packages = missing_packages(DRAWING_LIBRARIES | WINDOW_LIBRARIES)
    if sys.platform == "linux" and not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        packages.append("fonts-dejavu-core")
    if not packages:
        return
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if shutil.which("apt-get") and (not sudo or (shutil.which("sudo") and succeeds(*sudo, "true"))):
        say(f"Installing Qt's system libraries: {' '.join(packages)}")
        succeeds(*sudo, "apt-get", "update", "-qq")
        if succeeds(*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "install", "-y", "-qq", *packages):
            return
    say(f"The editor needs system libraries. On Debian or Ubuntu, run:\n  sudo apt-get install {' '.join(packages)}")


def install_package(extras: str) -> None:
    """Once for each set of extras, and again when the dependencies change or the checkout moves."""
    stamp = VENV / f"installed{extras}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    say(f"Installing photonqec into {VENV}. This takes a minute or two, once.")
    try:
        if not shutil.which("pip", path=BIN):
            venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError, SystemExit):
        sys.exit("Python cannot make a virtual environment. On Debian or Ubuntu: sudo apt-get install python3-venv")
    if not succeeds(PYTHON, "-m", "pip", "install", "--quiet", "--editable", f"{ROOT}{extras}"):
        sys.exit("pip failed, for the reason above. Check the network, and run this again.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("photonqec needs Python 3.11 or later.")
    mode = arguments[0] if arguments else ""
    install_system_libraries()
    install_package(EXTRAS.get(mode, ""))
    if mode == "--tests":
        return subprocess.call([PYTHON, "-m", "pytest", "-n", "auto", "--maxprocesses", "4", *arguments[1:]], cwd=ROOT)
    if mode == "--lint":
        checks = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"])
        return max(subprocess.call([str(BIN / tool), *rest], cwd=ROOT) for tool, *rest in checks)
    command = [PYTHON, "-P", "-m", "photonqec", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
