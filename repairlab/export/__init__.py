"""What leaves repairlab as a file."""

from .writing import export

__all__ = ["export"]
