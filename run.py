"""Set up .venv if need be, then open the dashboard (`python3 run.py app`) or test (`python3 run.py test`).

Further arguments go to `selcore app` or to pytest. `python3 run.py setup` only installs what the tests need.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
FOR_USE, FOR_DEVELOPMENT = ".", ".[dev]"
COMMANDS = {
    "app": (FOR_USE, ["selcore", "app"]),
    "test": (FOR_DEVELOPMENT, ["pytest", "-n", "2", "--dist", "loadgroup", "--no-loadscope-reorder"]),
    "setup": (FOR_DEVELOPMENT, []),
}


def install(target: str) -> None:
    """Install the project, unless that or more was installed from these same requirements."""
    declared = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "requirements.txt"))
    digest, marker = hashlib.sha256(declared).hexdigest(), ENVIRONMENT / "installed"
    if marker.exists() and marker.read_text() in (f"{digest} {target}", f"{digest} {FOR_DEVELOPMENT}"):
        return
    print(f"Installing selcore and what it needs into {ENVIRONMENT}. This may take two minutes.", flush=True)
    marker.unlink(missing_ok=True)
    subprocess.run([sys.executable, "-m", "venv", str(ENVIRONMENT)], check=True)
    arguments = ["pip", "install", "--quiet", "--editable", target]
    # uv is several times faster, but does not read pip's settings, such as a private index.
    uv = shutil.which("uv")
    if uv is None or subprocess.run([uv, *arguments, "--python", PYTHON], cwd=ROOT).returncode:
        subprocess.run([PYTHON, "-m", *arguments], check=True, cwd=ROOT)
    marker.write_text(f"{digest} {target}")


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036, since this script runs before any installer can check
        sys.exit("selcore needs Python 3.11 or later. Run this script with a newer Python.")
    if len(sys.argv) < 2 or sys.argv[1] not in COMMANDS:
        sys.exit(__doc__)
    target, command = COMMANDS[sys.argv[1]]
    try:
        install(target)
        return subprocess.run([PYTHON, "-m", *command, *sys.argv[2:]], cwd=ROOT).returncode if command else 0
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the message above says why.")
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
