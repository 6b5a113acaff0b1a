import pytest

from nodeflow import InputError, atomic_write, read_file


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "work" / "a.txt"
    with atomic_write(path) as file:
        file.write(b"old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert path.read_bytes() == b"old"
    assert list(path.parent.iterdir()) == [path]


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "photo.png").touch()
    with pytest.raises(InputError, match=r"Did you mean 'photo\.png'"):
        read_file(tmp_path / "foto.png")
