"""A panel for JupyterLab: move a slider, and see the answers change."""

from .panel import PRESETS as PRESETS
from .panel import Explorer, explore

__all__ = ["Explorer", "explore"]
