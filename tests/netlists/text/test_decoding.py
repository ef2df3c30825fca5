"""Files as editors save them."""

import codecs

import pytest

import netlists


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        ("utf-8", b""),
        ("utf-8", codecs.BOM_UTF8),
        ("utf-16-le", b""),
        ("utf-16-le", codecs.BOM_UTF16_LE),
        ("utf-16-be", b""),
        ("utf-32-le", codecs.BOM_UTF32_LE),
        ("cp1252", b""),
    ],
)
def test_encoding_and_line_ends_change_nothing_and_are_kept(files, encoding, mark, newline):
    text = "* René’s filter\n.param c=2.2µ\nv1 in 0 1\nc1 in 0 {c} ; 25 °C\n.end\n"

    def saved(text):
        return mark + text.replace("\n", newline).encode(encoding)

    netlist = netlists.read(files({"a.net": saved(text)}))
    assert netlist.deck().render({}) == netlists.parse(text).deck().render({})
    assert netlist.deck().parameter("c", {}) == 2.2e-6
    assert netlist.template({"c": ()}).render({"c": 4.7e-9}) == saved(text.replace("2.2µ", "4.7n"))


@pytest.mark.parametrize("encoding", ["cp1253", "shift_jis", "gbk", "euc_kr", "big5"])
def test_a_micro_sign_in_another_code_page_is_not_dropped(files, refusal, encoding):
    assert "save the file as UTF-8" in refusal(files({"a.cir": "t\nc1 a 0 10μF\n".encode(encoding)}))
