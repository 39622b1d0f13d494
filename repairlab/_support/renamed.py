"""Pickles name the module of each class. This finds those that have moved since a release."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module, and those that now hold its names.
MOVED = {
    "_distribution": ("distributions.base", "distributions.scipy_adapter"),
    "_families": ("distributions.families",),
    "_phase_type": ("distributions.phase_type",),
    "exact._birth_death": ("exact.birth_death",),
    "exact._first_failure": ("exact.first_failure",),
    "exact._leaping": ("exact.leaping",),
    "exact._levels": ("exact.levels",),
    "exact._phase_chain": ("exact.phase_chain",),
    "exact._phases": ("exact.phases",),
    "exact._transient": ("exact.transient",),
    "exact._uniformization": ("exact.uniformization",),
    "fielddata._likelihood": ("fielddata.likelihood",),
    "fielddata._model": ("fielddata.model",),
}


class _OldNames(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == "repairlab" and old in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for new in MOVED[module.__name__.partition(".")[2]]:
            names = vars(import_module(f"repairlab.{new}"))
            vars(module).update({key: names[key] for key in names if not key.startswith("__")})


def answer_to_old_names() -> None:
    sys.meta_path.append(_OldNames())
