"""Finds Chromium or Chrome. Run as a script, it installs Debian's package if there is neither."""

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


def _install():
    as_root = [] if os.geteuid() == 0 else ["sudo", "--non-interactive"]
    if not all(map(shutil.which, ["apt-get", *as_root[:1]])):
        return
    print("Installing Chromium for the dashboard's tests.", flush=True)
    apt = [*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    # One unreachable source fails the update, and the install may work all the same.
    subprocess.run([*apt, "update"])
    packages = ["chromium", "fonts-liberation"]
    subprocess.run([*apt, "install", "--no-install-recommends", *packages])


if __name__ == "__main__":
    if not find_chromium() and not os.environ.get("TRUSSLINE_TEST_BROWSER"):
        _install()
    sys.exit(None if find_chromium() else MISSING)
