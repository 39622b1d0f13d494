"""`repairlab init`: a folder to work in, with the notebooks, their data and the manual."""

import argparse
from pathlib import Path

from ..export.whole import write_whole
from ..reports import packaged

_PACKAGED = {"notebooks": "[!.]*.ipynb", "data": "[!.]*.*", "docs": "[!.]*.*"}


def run(options: argparse.Namespace) -> int:
    folder = options.folder.expanduser()
    copied, kept = copy_packaged(folder)
    others = f", and kept {kept} already there" if kept else ""
    print(f"Copied {copied} files to {folder}{others}.")
    print("In that folder, run `repairlab lab` or `repairlab reports`.")
    return 0


def copy_packaged(folder: Path) -> tuple[int, int]:
    """How many files were copied, and how many were there already."""
    targets = {
        folder / part / source.name: source
        for part, pattern in _PACKAGED.items()
        for source in packaged(part).glob(pattern)
    }
    new = [target for target in targets if not (target.exists() or target.is_symlink())]
    for target in new:
        write_whole(target, targets[target].read_bytes())
    return len(new), len(targets) - len(new)
