from hypothesis import given
from hypothesis import strategies as st

from spatial_csma import load_scenario
from spatial_csma.experiments.points import pack
from spatial_csma.experiments.sweep.identity import repr_in_pieces

contents = st.lists(st.sampled_from(list(b"'\"\\\na\xff"))).map(bytes)


@given(st.dictionaries(st.text(max_size=3), contents, max_size=3), st.integers(1, 5))
def test_a_fingerprint_hashes_the_text_that_stored_sweeps_did(bundle, size):
    assert "".join(repr_in_pieces(bundle, size)) == repr(bundle)


def test_points_share_one_copy_of_a_site(tmp_path):
    (file := tmp_path / "levels.csv").write_text("src,dst,rssi\na,b,-50\n")
    bundles = [pack(load_scenario({"channel": {"measurements": file}})) for _ in range(2)]
    assert bundles[0]["measurements.csv"] == file.read_bytes()
    assert bundles[0]["measurements.csv"] is bundles[1]["measurements.csv"]
