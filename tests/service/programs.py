"""The programs that tests drive. Run as a script, it installs those that are missing, with apt."""

import os
import shutil
import subprocess
import sys

_NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
MISSING = (
    "The dashboard's tests need Chromium or Chrome. Install one, as with "
    "`sudo apt-get install chromium`, or set TRUSSLINE_TEST_BROWSER to its path."
)


def find_chromium():
    given = os.environ.get("TRUSSLINE_TEST_BROWSER")
    return next(filter(None, map(shutil.which, [given] if given else _NAMES)), None)


def _install(packages):
    as_root = [] if os.geteuid() == 0 else ["sudo", "--non-interactive"]
    if not all(map(shutil.which, ["apt-get", *as_root[:1]])):
        return
    print(f"Installing {', '.join(packages)} for the tests.", flush=True)
    apt = [*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    # One unreachable source fails the update, and the install may work all the same.
    subprocess.run([*apt, "update"])
    subprocess.run([*apt, "install", "--no-install-recommends", *packages])


if __name__ == "__main__":
    has_browser = find_chromium() or os.environ.get("TRUSSLINE_TEST_BROWSER")
    wanted = [] if has_browser else ["chromium", "fonts-liberation"]
    if not shutil.which("kcat"):
        wanted.append("kcat")
    if wanted:
        _install(wanted)
    if not shutil.which("kcat"):
        sys.exit("The examples' tests need kcat. Install it, as with `sudo apt-get install kcat`.")
    sys.exit(None if find_chromium() else MISSING)
