"""What each release pickled must open, show itself and give the answers that it gave then."""

import gzip
import pickle
from pathlib import Path

import pytest
from stored.samples import answers

STORED = {
    f"{path.name.removesuffix('.pickle.gz')}: {name}": entry
    for path in sorted(Path(__file__).parent.glob("*.pickle.gz"))
    for name, entry in pickle.loads(gzip.decompress(path.read_bytes())).items()
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::repairlab.RepairlabWarning")
@pytest.mark.parametrize("name", STORED)
def test_a_stored_object_opens_and_answers_as_it_did(name):
    data, then = STORED[name]
    thing = pickle.loads(data)
    assert repr(thing)
    for copy in (thing, pickle.loads(pickle.dumps(thing))):
        assert answers(copy) == pytest.approx(then, rel=1e-8, nan_ok=True)
