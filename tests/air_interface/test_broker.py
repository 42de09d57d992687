import pytest

from air_interface.broker import Broker
from air_interface.errors import InputError
from air_interface.topics import Topics, address_of


@pytest.mark.parametrize(
    ("url", "understood"),
    [
        ("mqtt://host", "mqtt://host:1883"),
        ("mqtts://host", "mqtts://host:8883"),
        ("host:1884", "mqtt://host:1884"),
        ("mqtt://[::1]:5/", "mqtt://[::1]:5"),
        ("mqtt://u@a:1, mqtt://u@b:2", "mqtt://a:1,mqtt://b:2"),
    ],
)
def test_urls(url, understood):
    assert str(Broker.from_url(url)) == understood


@pytest.mark.parametrize("url", ["", "http://a", "mqtt://a:x", "mqtt://a:0", "mqtt://a/b", "a..b"])
def test_a_bad_url_is_refused(url):
    with pytest.raises(InputError, match="expected mqtt://HOST"):
        Broker.from_url(url)


@pytest.mark.parametrize(
    "url",
    ["mqtt://u:hunter2@a", "u:hunter2@a", "mqtt://u:hunter2/,x@a", "u:hunter2@a,mqtt://v@b"],
)
def test_a_password_in_the_url_is_refused_and_not_repeated(url):
    with pytest.raises(InputError) as refusal:
        Broker.from_url(url)
    assert "hunter2" not in str(refusal.value)


def test_the_password_comes_from_a_file_and_stays_out_of_reprs(tmp_path, monkeypatch):
    (tmp_path / "secret").write_bytes(b"hunter2\r\n")
    monkeypatch.setenv("SPATIAL_CSMA_PASSWORD_FILE", "secret")
    broker = Broker.from_url("mqtt://me@host")
    assert (broker.username, broker.password) == ("me", "hunter2")
    assert "hunter2" not in f"{broker} {broker!r}"


def test_users_text_cannot_become_a_wildcard_or_a_level():
    with pytest.raises(InputError, match="run name"):
        Topics("a/#")
    assert address_of("a/+#", "c") == "a___/c"
