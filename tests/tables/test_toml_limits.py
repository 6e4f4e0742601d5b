import pytest

from viscometer import InputError
from viscometer.rigs.documents import read_toml
from viscometer.tables.sources import Source


def read(text):
    return read_toml(Source("rig.toml", f"format = 1\n{text}\n".encode()))


@pytest.mark.parametrize(
    "text",
    [
        "a." * 32 + "a = 1",
        "a." * 200_000 + "a = 1",
        "[" + '"a" . ' * 3000 + "a]",
        "x = { " + "'a'." * 3000 + "a = 1 }",
        "x = " + "[" * 40 + "]" * 40,
        "x = " + "{a=" * 3000 + "1" + "}" * 3000,
        "[" + "a." * 20 + "a]\n" + "b." * 20 + "b = 1",
    ],
    ids=range(7),
)
def test_depth_is_limited(text):
    with pytest.raises(InputError, match=r"rig\.toml: .*at most 32 levels"):
        read(text)


def test_the_deepest_key_is_read():
    assert "a" in read("a." * 31 + "a = 1")


@pytest.mark.parametrize("form", ['"{}"', "'{}'", '"""\n"{}"""', "'''\n{}'''", "1 # {}", "“{}”"])
def test_dots_in_text_are_no_key(form):
    assert "notes" in read("notes = " + form.format("a." * 100))


def test_a_list_of_numbers_is_no_key():
    assert read(f"x = {[1.5] * 100}")["x"] == [1.5] * 100


def test_a_whole_number_beyond_any_float_is_refused():
    with pytest.raises(InputError, match="too large"):
        read("x = 0x" + "F" * 5000)
