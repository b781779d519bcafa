"""Headless Chromium. `CHROMIUM` and `CHROMEDRIVER` name programs that are not on the PATH."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver

_OFFLINE = (
    "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
)


def _program(name):
    return shutil.which(os.environ.get(name.upper(), name)) or pytest.skip(f"{name} is not installed")


@contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = _program("chromium")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-dev-shm-usage",
        "--window-size=1366,900",
        *_OFFLINE.split(),
    ]
    flags.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # it does not start as root otherwise
    for flag in flags:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    with webdriver.Chrome(options, webdriver.ChromeService(_program("chromedriver"))) as browser:
        yield browser
