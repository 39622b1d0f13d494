import numpy as np
import pandas as pd
import pytest

from repairlab._support.frames import Frame
from repairlab.reports import LAUNDRY


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_a_part_of_a_frame_is_written_with_its_fleet_as_text(kind, tmp_path):
    table = Frame({"time": [1.0, 2.0]})
    table.attrs.update(fleet=LAUNDRY, seed=np.random.SeedSequence(1), until=3)
    getattr(table.head(1), f"to_{kind}")(tmp_path / "table")
    again = getattr(pd, f"read_{kind}")(tmp_path / "table")
    assert (again["time"].tolist(), table.attrs["fleet"]) == ([1.0], LAUNDRY)
    assert (again.attrs["fleet"], again.attrs["until"]) == (repr(LAUNDRY), 3)
