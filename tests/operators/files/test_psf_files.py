from pathlib import Path

import numpy as np
import pytest
from pictures import LOPSIDED

from nodeflow import InputError, apply

MATRIX = np.array([[0, 0.5, 0], [1.25, 2, 0], [0, 1, 0.25]]) / 5


def read(text, encoding="utf-8"):
    Path("psf.txt").write_bytes(text.encode(encoding))
    return apply("load_psf", path="psf.txt").kernel


@pytest.mark.parametrize(
    "text",
    [
        "0 0.5 0\n1.25 2 0\n0 1 0.25",
        "0,0.5,0\r\n1.25,2,0\r\n0,1,0.25\r\n",
        "0, .5, 0,\n1.25, 2, 0,\n0, 1, 2.5e-1,\n",
        "0;0,5;0\n1,25;2;0\n0;1;0,25\n;;\n",
        "0\t0,5\t0\n1,25\t2\t0\n0\t1\t0,25",
        "My blur, 3 x 3\n\n  0   0,5 0\n\n1,25 2 0\n0 1 0,25\n\n",
        '"0","0,5","0"\n"1,25","2","0"\n"0","1","0,25"',
        "# made by hand\n[0 0.5 0; 1.25 2 0; 0 1 0.25];",
        "[[0, 0.5, 0], [1.25, 2, 0], [0, 1, 0.25]]",
        "sep=;\n0;0.5;0\n1.25;2;0\n0;1;0.25",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_matrix_is_read_however_it_is_typed(text, encoding):
    assert np.allclose(read(text, encoding), MATRIX)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,25\n0,5\n0,25", "decimal commas"),
        ("0,1,0,05\n0,2,0,4", "decimal commas"),
        ("1 2 3\n4 5\n", "Line 2 has 2 numbers"),
        ("1 2 3\n4 x 6\n", "line 2, 'x' is not a number"),
        ("1;;3\n4;5;6\n", "a cell is empty"),
        ("0,1,2\n0.1,0.1,0.1\n0.1,0.2,0.1\n0.1,0.1,0.1", "number the columns"),
        ("#DIV/0!,1,0\n1,2,1\n0,1,0", "title or a faulty row"),
        ("about 1,1,0\n1,2,1\n0,1,0", "title or a faulty row"),
        ("1.5,1,\n1,2,\n3,1,", "last column"),
        ("0 0 0", "no value above zero"),
        ("1 nan 1", "NaN"),
        ("only a title", "no numbers"),
    ],
)
def test_a_doubtful_matrix_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.npy", "a.png", "a.tif"])
def test_a_saved_psf_loads_again(name):
    apply("save_psf", psf=LOPSIDED, path=name)
    assert np.allclose(apply("load_psf", path=name), LOPSIDED, atol=1e-5)
