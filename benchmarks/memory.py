"""The most memory that this process has held."""

import resource
import sys
from pathlib import Path


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    # On Linux, getrusage would start from the peak of the parent process.
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
