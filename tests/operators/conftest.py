import pytest


@pytest.fixture
def brisque_files(tmp_path):
    """A regressor with one support vector, and ranges that leave the features as they are."""
    (tmp_path / "svm.txt").write_text("kernel_type rbf\ngamma 0.05\nrho -10\nSV\n40 1:2 36:0.5\n")
    (tmp_path / "range").write_text("x\n-1 1\n" + "".join(f"{i} -1 1\n" for i in range(1, 37)))
    return {"model": tmp_path / "svm.txt", "ranges": tmp_path / "range"}
