import codecs

import pytest

from rawpipe.errors import RawpipeError, collect_warnings
from rawpipe.reading.text import read_text

TEXT = 'name = "Grün – 5 €"\nvalue = 1.5\n'  # noqa: RUF001


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_and_line_ends_read_the_same(tmp_path, encoding, line_end):
    path = tmp_path / "a.txt"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    with collect_warnings() as warnings:
        assert read_text(path) == TEXT
    assert not warnings


def test_a_legacy_code_page_is_read_with_a_warning_that_names_the_line(tmp_path):
    path = tmp_path / "a.txt"
    path.write_bytes(("# title\n" + TEXT).encode("cp1252"))
    with collect_warnings() as warnings:
        assert read_text(path) == "# title\n" + TEXT
    assert "line 2" in warnings[0]


def test_a_doubled_mark_and_a_dos_end_of_file_are_dropped(tmp_path):
    path = tmp_path / "a.txt"
    path.write_bytes(codecs.BOM_UTF8 * 2 + b"a = 1\r\n\x1a")
    assert read_text(path) == "a = 1\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"II*\x00\x08\x00\x00\x00\xfe\x01\x02", "binary"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08", "workbook"),
        (TEXT.encode("utf-16")[:-1], "damaged UTF-16"),
        (None, "No such file"),
    ],
)
def test_what_is_not_text_is_refused_by_name(tmp_path, content, cause):
    path = tmp_path / "a.txt"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(RawpipeError, match=rf"a\.txt: .*{cause}"):
        read_text(path)


def test_one_legacy_line_does_not_garble_the_others(tmp_path):
    (tmp_path / "a.txt").write_bytes("flät\n".encode() + "café\n".encode("cp1252"))
    with pytest.warns(UserWarning, match="line 2"):
        assert read_text(tmp_path / "a.txt") == "flät\ncafé\n"
