import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from kinesphere.formats import numerals

NUMBERS = st.builds(
    str.format,
    st.sampled_from(["{:.0f}", "{:.2f}", "{:+.6f}", "{:.12f}", "{:g}", "{:e}", "{:.3E}", "{!r}"]),
    st.floats(-1e9, 1e9) | st.floats(-400, 400),
)
SCRIBBLES = st.text("0123456789+-.eEx_/!", min_size=1, max_size=14)


@settings(max_examples=300)
@given(st.lists(st.lists(NUMBERS | SCRIBBLES, max_size=8), min_size=1, max_size=5))
@example([["1e3", "0.00000001e9", "1e2e3", "1.2.3", "-", ".", "5.", "+.5", "1e1.5", "12345678"]])
@example([["1.25234e-014", "1e400", "1e-400", "1-2", "--1", "1e+", "e5", "1/e5", "1e/"]])
def test_words_read_as_python_reads_them(lines):
    words = numerals.split("".join(" ".join(line) + "\n" for line in lines).encode())
    flat = [word for line in lines for word in line]
    assert words.counts.tolist() == [len(line) for line in lines]
    assert [words.text(at) for at in range(len(flat))] == flat
    expected = [numerals.number(word) for word in flat]
    np.testing.assert_allclose(words.values, expected, rtol=2e-6, atol=1e-6)


@pytest.mark.parametrize("word", ["nan", "-inf", "Infinity", "1e10", "1_0", "1.#QNAN", "0x10"])
def test_what_is_not_finite_or_not_decimal_is_marked(word):
    values = numerals.split(f"1 {word} 2\n".encode()).values
    np.testing.assert_array_equal(values, [1, np.nan, 2])


@pytest.mark.parametrize("line", [b"1,5 -2,25\n", b"1,5;-2,25\n", b"1.5,-2.25\n", b"1.5, -2.25\n"])
def test_commas_are_told_apart(line):
    assert numerals.split(line).values.tolist() == [1.5, -2.25]


def test_names_keep_their_spelling():
    words = numerals.split("bone1e2 1\na_very_long_bone_name 2\n左足 3\n".encode())
    spellings = words.spellings(np.array([0, 2, 4])).tolist()
    assert spellings == [b"bone1e2", b"a_very_long_bone_name", "左足".encode()]
