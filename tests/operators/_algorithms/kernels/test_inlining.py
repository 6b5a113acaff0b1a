import numba
import numpy as np

from nodeflow_operators._algorithms.kernels import inlining


def test_a_subroutine_is_translated_once_for_all_constants(monkeypatch):
    translations = []
    translate = inlining._translate
    monkeypatch.setattr(inlining, "_translate", lambda *a: translations.append(a) or translate(*a))

    @inlining.subroutine
    def pick(array, index):
        return array[index]

    @numba.njit
    def total(array):
        return pick(array, 0) + pick(array, 1)

    assert total(np.array([2, 30])) == 32
    assert len(translations) == 1
