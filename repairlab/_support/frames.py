"""A DataFrame whose `attrs` may hold a fleet, and which can be written to Parquet all the same."""

import json
from typing import Any

import pandas as pd


class Frame(pd.DataFrame):
    @property
    def _constructor(self) -> type["Frame"]:
        return Frame

    def _storable(self) -> pd.DataFrame:
        """pandas stores `attrs` as JSON, so what JSON cannot hold goes in as text."""
        plain = pd.DataFrame(self)
        plain.attrs = json.loads(json.dumps(self.attrs, default=repr, skipkeys=True))
        return plain

    def to_parquet(self, *arguments: Any, **options: Any) -> Any:
        return self._storable().to_parquet(*arguments, **options)

    def to_feather(self, *arguments: Any, **options: Any) -> Any:
        return self._storable().to_feather(*arguments, **options)
