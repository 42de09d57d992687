from spatial_csma import load_scenario
from spatial_csma.experiments.points import pack


def test_points_share_one_copy_of_a_site(tmp_path):
    (file := tmp_path / "levels.csv").write_text("src,dst,rssi\na,b,-50\n")
    bundles = [pack(load_scenario({"channel": {"measurements": file}})) for _ in range(2)]
    assert bundles[0].files["measurements.csv"] == file.read_bytes()
    assert bundles[0].files["measurements.csv"] is bundles[1].files["measurements.csv"]
