"""Timing, memory and PSNR, written apart from the operators that they judge."""

import multiprocessing
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import psutil
from numpy.typing import ArrayLike

import nodeflow

from .data import photograph, with_noise


class Row(NamedTuple):
    what: str
    ours: str
    peer: str = ""
    target: str = ""


def psnr(result: ArrayLike, truth: ArrayLike) -> float:
    """Of the clipped result."""
    error = np.asarray(result, np.float64).clip(0, 1) - np.asarray(truth)
    return float(-10 * np.log10(np.mean(error**2)))


def mean_psnr(results: Iterable[ArrayLike], truths: Iterable[ArrayLike]) -> str:
    return f"{np.mean([psnr(*pair) for pair in zip(results, truths, strict=True)]):.2f} dB"


def shifted_psnr(result: ArrayLike, truth: ArrayLike, border: int = 15, reach: int = 8) -> float:
    """Levin's score: a border off, and the best bilinear shift in quarters of a pixel."""
    image, inside = np.asarray(result).clip(0, 1), np.asarray(truth)[border:-border, border:-border]

    def moved(y: int, x: int) -> Any:
        return image[border + y :, border + x :][: len(inside), : inside.shape[1]]

    def error(shift: tuple[float, ...]) -> float:
        (y, a), (x, b) = (divmod(part, 1) for part in shift)
        corners = (((1 - a, a)[i] * (1 - b, b)[j], i, j) for i, j in product((0, 1), repeat=2))
        mixed = sum(share * moved(int(y) + i, int(x) + j) for share, i, j in corners if share)
        return float(np.mean((mixed - inside) ** 2))

    y, x = min(product(range(-reach, reach + 1), repeat=2), key=error)
    quarters = product(range(-3, 4), repeat=2)
    return float(-10 * np.log10(min(error((y + i / 4, x + j / 4)) for i, j in quarters)))


def best_seconds(*functions: Callable[[], object], rounds: int = 15) -> list[float]:
    """The shortest time of each. They take turns, so that a busy spell hits them alike."""
    times = np.empty((rounds + 1, len(functions)))
    for turn in range(rounds + 1):  # the first warms up
        for index, function in enumerate(functions):
            start = perf_counter()
            function()
            times[turn, index] = perf_counter() - start
    return [float(best) for best in times[1:].min(axis=0)]


def race(
    what: str, ours: Callable[[], object], peer: Callable[[], object], target: str, rounds: int = 15
) -> Row:
    mine, theirs = best_seconds(ours, peer, rounds=rounds)
    return Row(what, f"{duration(mine)}, {theirs / mine:.2f}× as fast", duration(theirs), target)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_bytes(function: Callable[[], object]) -> int:
    """The most memory that the whole process holds while the function runs."""
    process, done = psutil.Process(), threading.Event()
    peak = process.memory_info().rss

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.01):
            peak = max(peak, process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        function()
    finally:
        done.set()
        watcher.join()
    return int(peak)


def scaling(operator: str, target: str, **arguments: Any) -> Row:
    """12 megapixels of colour against one."""
    small, large, peak = in_fresh_process(_scaling, operator, arguments)
    found = f"{duration(large)}; {large / 12 / small:.2f}× the time per pixel; {peak / 1e9:.2f} GB"
    return Row(f"`{operator}`, 12 MP colour against 1 MP", found, "", target)


def _scaling(operator: str, arguments: dict[str, Any]) -> tuple[float, float, int]:
    small, large = (
        nodeflow.Image(with_noise(photograph(*size), arguments.get("sigma", 2.55)), copy=False)
        for size in ((1000, 1000), (3000, 4000))
    )
    nodeflow.apply(operator, image=small, **arguments)
    start = perf_counter()
    for _ in range(3):
        nodeflow.apply(operator, image=small, **arguments)
    middle = perf_counter()
    peak = peak_bytes(lambda: nodeflow.apply(operator, image=large, **arguments))
    return (middle - start) / 3, perf_counter() - middle, peak
