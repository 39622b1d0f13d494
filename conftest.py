"""Under pytest, tests and notebooks export to a temporary folder and show no progress bar."""

import signal
import tempfile

import matplotlib.font_manager  # noqa: F401 (builds the font cache, or a notebook would say so)
import pytest


def pytest_configure(config):
    # A shell's background job ignores Ctrl-C, and the tests of it would then never end.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    folder = tempfile.TemporaryDirectory(prefix="repairlab-figures-")
    environment = pytest.MonkeyPatch()
    environment.setenv("REPAIRLAB_FIGURES", folder.name)
    environment.setenv("REPAIRLAB_PROGRESS", "0")
    # Stored output holds inline figures, which a backend of the user's choice would displace.
    for name in ("MPLBACKEND", "REPAIRLAB_FORMATS", "REPAIRLAB_LANGUAGE"):
        environment.delenv(name, raising=False)
    config.add_cleanup(environment.undo)
    config.add_cleanup(folder.cleanup)
