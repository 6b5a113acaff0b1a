import subprocess
import sys
from pathlib import Path

import numba

from nodeflow import kernel
from nodeflow.plugin import compiled
from nodeflow.plugin.compiled import COMPILING
from nodeflow.plugin.context import Context

OUTER = """
from inner import value
from nodeflow import kernel

@kernel
def outer():
    return value()

print(outer(), "cached" if outer.stats.cache_hits else "compiled")
"""


def write_inner(value):
    Path("inner.py").write_text(
        f"from nodeflow import kernel\n@kernel\ndef value(): return {value}"
    )


def run_outer():
    return subprocess.check_output([sys.executable, "outer.py"], text=True).strip()


def test_numba_still_honours_the_private_field_that_ties_a_kernel_to_its_folder():
    remedy = (
        f"numba {numba.__version__} no longer checks `_cache._cache_file._version` as "
        "`KernelCache` in nodeflow/plugin/kernel_cache.py expects. Adapt that class."
    )
    Path("outer.py").write_text(OUTER)
    write_inner(1)
    assert run_outer() == "1 compiled"
    assert run_outer() == "1 cached", f"Kernels are not cached. {remedy}"
    write_inner(20)
    assert run_outer() == "20 compiled", f"An outdated kernel was run. {remedy}"


def test_without_that_field_a_kernel_works_but_is_not_cached(monkeypatch):
    def missing(*_):
        raise AttributeError("_cache_file")

    def triple(number):
        return 3 * number

    monkeypatch.setattr(compiled, "KernelCache", missing)
    uncached = kernel(triple)
    assert uncached(2) == 6
    assert uncached.stats.cache_path is None


def test_compiling_is_announced_only_the_first_time():
    double = kernel(eval("lambda x: 2 * x"))
    remarks = []
    with Context(on_status=remarks.append).active():
        assert double(2) == 4
        assert remarks.pop() == COMPILING
        double(3)
    assert not remarks
