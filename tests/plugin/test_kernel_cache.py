"""A lock that this process takes through a second handle stands for another process's."""

import gc
import importlib.util
from pathlib import Path
from threading import Event

import pytest
from filelock import FileLock

from nodeflow import Cancelled
from nodeflow.plugin import kernel_cache
from nodeflow.plugin.context import Context
from nodeflow.plugin.kernel_cache import KernelBusy, waits_for_others


def imported(body="return 2 * x"):
    """Import a kernel afresh, as another process would."""
    path = Path("doubling.py").absolute()
    source = f"from nodeflow import kernel\n@kernel\ndef double(x): {body}"
    if not path.exists() or path.read_text() != source:
        path.write_text(source)
    spec = importlib.util.spec_from_file_location("doubling", path)
    module = importlib.util.module_from_spec(spec)
    exec(compile(source, path, "exec"), vars(module))
    return module.double


def index_of(kernel):
    return Path(kernel._cache._cache_file._index_path)


def lock_of(kernel):
    return FileLock(index_of(kernel).with_suffix(".lock"), timeout=0)


def test_a_kernel_that_another_process_compiles_is_waited_for_and_loaded():
    double = imported()
    lock = lock_of(double)
    lock.acquire()

    def other_process_finishes(_):
        lock.release()
        with Context().active():
            imported()(1)

    with Context(on_status=other_process_finishes).active():
        assert double(2) == 4
    assert double.stats.cache_hits
    assert not double.stats.cache_misses


def test_whoever_asks_is_told_of_the_wait_and_can_end_it(monkeypatch):
    double = imported()
    lock = lock_of(double)
    lock.acquire()
    monkeypatch.setattr(kernel_cache, "on_wait", {lock.release})
    assert double(2) == 4
    assert index_of(double).exists()


def test_the_wait_can_be_cancelled():
    double = imported()
    cancel = Event()
    cancel.set()
    with lock_of(double), Context(cancel=cancel).active(), pytest.raises(Cancelled):
        double(2)


def test_a_helper_does_not_wait():
    double = imported()
    waiting = waits_for_others.set(False)
    with lock_of(double), pytest.raises(KernelBusy):
        double(2)
    waits_for_others.reset(waiting)


def test_a_suspended_process_is_given_up_on_and_its_files_are_left_alone(monkeypatch):
    monkeypatch.setattr(kernel_cache, "_PATIENCE_SECONDS", 0.01)
    double = imported()
    with lock_of(double):
        assert double(2) == 4
    assert not index_of(double).exists()


def test_a_kernel_that_fails_to_compile_is_unlocked():
    double = imported("return x.missing")
    with pytest.raises(Exception, match="missing"):
        double(2)
    with lock_of(double):
        assert gc.isenabled()


def test_a_save_that_breaks_off_after_the_index_does_not_revive_outdated_code(monkeypatch):
    def disk_is_full(*_):
        raise OSError

    assert imported()(2) == 4
    edited = imported("return 30 * x")
    monkeypatch.setattr(edited._cache._cache_file, "_save_data", disk_is_full)
    assert edited(2) == 60
    assert imported("return 30 * x")(2) == 60
