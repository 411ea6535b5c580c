"""Set up .venv if need be, then open the dashboard (`python3 run.py app`) or test (`python3 run.py test`).

Further arguments go to `selcore app` or to pytest.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
COMMANDS = {"app": (".", ["selcore", "app"]), "test": (".[dev]", ["pytest", "-n", "2", "--dist", "loadfile"])}


def install(target: str) -> None:
    """Install the project, unless it was installed from these same requirements."""
    declared = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "requirements.txt"))
    marker = ENVIRONMENT / f"installed-{hashlib.sha256(declared + target.encode()).hexdigest()[:16]}"
    if marker.exists():
        return
    print(f"Installing selcore and what it needs into {ENVIRONMENT}. This takes a minute or two.", flush=True)
    subprocess.run([sys.executable, "-m", "venv", str(ENVIRONMENT)], check=True)
    subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", "--editable", target], check=True, cwd=ROOT)
    marker.touch()


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036, since this script runs before any installer can check
        sys.exit("selcore needs Python 3.11 or later. Run this script with a newer Python.")
    if len(sys.argv) < 2 or sys.argv[1] not in COMMANDS:
        sys.exit(__doc__)
    target, command = COMMANDS[sys.argv[1]]
    try:
        install(target)
        return subprocess.run([PYTHON, "-m", *command, *sys.argv[2:]], cwd=ROOT).returncode
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the message above says why.")
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
