"""`repairlab lab`: JupyterLab on the start notebook, rooted where all that it links to lies."""

import argparse
from pathlib import Path

from .project import copy_packaged

START = "notebooks/01_start.ipynb"
NEW_FOLDER = "repairlab-notebooks"  # a folder named repairlab would hide the package


def run(options: argparse.Namespace) -> int:
    from jupyterlab.labapp import LabApp

    for flag in options.others:  # or the value of a flag would be taken for the folder
        if "=" not in flag and flag.lstrip("-") not in LabApp.flags:
            raise ValueError(f"{flag} is no switch of JupyterLab; write a value as --name=value.")
    folder = _project(options.folder)
    if not ((folder / START).exists() and (folder / "docs").is_dir()):
        print(f"Copied {copy_packaged(folder)[0]} files to {folder}.", flush=True)
    (folder / "figures").mkdir(exist_ok=True)
    flags = [f"--ServerApp.root_dir={folder}", f"--LabApp.default_url=/lab/tree/{START}"]
    port = [] if options.port is None else [f"--port={options.port}"]
    LabApp.launch_instance([*flags, *port, *options.others])
    return 0


def _project(given: Path | None) -> Path:
    """A clone, or a folder from `init`, is known by its start notebook."""
    here = (given or Path()).expanduser().resolve()
    around = here.parents if given is None else [here.parent] * (here.name == "notebooks")
    found = (folder for folder in (here, *around) if (folder / START).exists())
    return next(found, here if given else here / NEW_FOLDER)
