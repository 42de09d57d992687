import pytest

import spatial_csma
from air_interface.errors import InputError
from spatial_csma.scenario import toml_text
from spatial_csma.site_files import text_files


@pytest.mark.parametrize(
    ("module", "limit"), [(text_files, "MAX_FILE_BYTES"), (toml_text, "MAX_PUNCTUATION")]
)
def test_a_run_that_could_not_be_read_back_does_not_start(module, limit, tmp_path, monkeypatch):
    scenario = spatial_csma.load_scenario("paper", {"slots": 5})
    monkeypatch.setattr(module, limit, 10)
    with pytest.raises(InputError, match=r"'paper', written out in full .* the limit of"):
        spatial_csma.run(scenario, runtime="inproc", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
