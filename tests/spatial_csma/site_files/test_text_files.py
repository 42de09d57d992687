"""Bytes become text in one place."""

import codecs

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from air_interface.errors import InputError
from spatial_csma.site_files.text_files import decode

TABLE = "id,x,y\n{},1,2\nb,3,4\n"


@given(
    st.text(st.characters(codec="utf-8", exclude_characters="\0\r"), max_size=8),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
@example("\u0422\u0435\u0433\u0435", "utf-8", "\n")
def test_any_name_in_unicode_reads_back_with_no_warning(name, encoding, line_end):
    text, warnings = TABLE.format(name), []
    assert decode(text.replace("\n", line_end).encode(encoding), "f", warnings) == text
    assert not warnings


@pytest.mark.parametrize("name", ["Tür", "Türe", "ÄÖÜ", "±µ°"])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-16-be"])
def test_a_file_with_no_byte_order_mark(name, encoding):
    text, warnings = TABLE.format(name), []
    assert decode(text.encode(encoding), "f", warnings) == text
    assert ("read as Windows-1252" in "".join(warnings)) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "data",
    [
        TABLE.format("a\0").encode(),
        TABLE.format("ab\0").encode(),
        TABLE.format("a").encode("utf-32"),
        "abcdef".encode("utf-16") + b"\0\xd8a\0",
        codecs.BOM_UTF8 + TABLE.format("Tür").encode("cp1252"),
        TABLE.format("Tür").encode("cp437"),
        TABLE.format("Türe").encode("cp437"),
    ],
)
def test_other_bytes_are_refused(data):
    with pytest.raises(InputError, match="f is not a text file in UTF-8, UTF-16 or Windows-1252"):
        decode(data, "f", [])
