"""Several periodic convolutions at once: X = Σ Aᵢ·F(aᵢ), and then F⁻¹(X) and each F⁻¹(Bⱼ·X).

The columns are transformed first, two real ones as one complex one, and only the vertical
frequencies up to Nyquist's are kept. They are stored as panels of `panel_fft` that run along the
rows, (panels, columns, 2, LANES), with a vertical frequency in each lane. The way back takes the
same transform, of the complex conjugate.

What makes it fast: `panel_fft`, and that a panel stays in the cache while it is transformed along
the rows, multiplied and transformed back. The 2-D spectra are never written to memory.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from nodeflow import Pixels, free_threads, kernel

from ..arrays import Array
from ..threads import quiet_map
from .codegen import emit_address, int_vector, intrinsic
from .lanes import LANES, load, splat, store, subroutine
from .panel_fft import Complex, Plan, get, make_plan, put, transform
from .planes import aligned_empty

_STRIP = 2 * LANES  # columns that are transformed together
_TILE = LANES * LANES  # numbers that are transposed together
_PIXELS_PER_THREAD = 60_000  # fewer are done before another thread has woken; chosen by trial


def plan_grid(rows: int, columns: int) -> tuple[Plan, Plan] | None:
    """Plan the transforms down and across, or return None if this grid has none."""
    down = make_plan(rows)
    across = make_plan(columns)
    if down is None or across is None or min(rows, columns) < _STRIP:
        return None
    return down, across


class FilterBank:
    """The convolutions for one grid and one set of gains.

    Args:
        plans: From `plan_grid`.
        input_gains: Each Aᵢ, as the half spectrum (rows, columns // 2 + 1) of a real kernel.
        output_gains: Each Bⱼ, likewise.
    """

    def __init__(
        self, plans: tuple[Plan, Plan], input_gains: Sequence[Array], output_gains: Sequence[Array]
    ) -> None:
        self._down, self._across = plans
        rows = len(self._down.positions)
        columns = len(self._across.positions)
        panel_count = math.ceil((rows // 2 + 1) / LANES)
        shape = (panel_count, columns, 2, LANES)
        self._input_count = len(input_gains)
        self._gains = aligned_empty(len(input_gains) + len(output_gains), *shape)
        self._spectra = aligned_empty(max(len(input_gains), 1 + len(output_gains)), *shape)
        # Parting two real columns doubles them, and no transform divides by its length.
        self._scale = np.float32(1 / (2 * rows * columns))

        # The last strip overlaps the one before. One thread takes both, so the last always wins.
        lefts = np.minimum(np.arange(0, columns, _STRIP), columns - _STRIP)
        threads = max(min(free_threads(), rows * columns // _PIXELS_PER_THREAD, len(lefts) // 2), 1)
        self._lefts = np.array_split(lefts, threads)
        self._panels = np.array_split(np.arange(panel_count), threads)
        self._scratch = aligned_empty(threads, 2, max(rows, columns), 2, LANES)
        self._tiles = aligned_empty(threads, 2, 2, LANES, LANES)

        gains = list(zip([*input_gains, *output_gains], self._gains, strict=True))
        quiet_map(lambda pair: _lay_out(*pair), gains)

    def __call__(self, inputs: Sequence[Pixels], outputs: Sequence[Pixels]) -> None:
        """Filter contiguous planes. The outputs, of which F⁻¹(X) is the first, may be inputs."""

        def forward(thread: int) -> None:
            work = self._down, self._lefts[thread], self._scratch[thread, 0], self._tiles[thread]
            for plane, spectrum in zip(inputs, self._spectra, strict=False):
                _transform_columns(plane, spectrum, False, *work)

        def multiply(thread: int) -> None:
            panel, total = self._scratch[thread]
            work = self._across, self._panels[thread], panel, total
            _filter_rows(self._spectra, self._gains, self._input_count, self._scale, *work)

        def back(thread: int) -> None:
            work = self._down, self._lefts[thread], self._scratch[thread, 0], self._tiles[thread]
            for plane, spectrum in zip(outputs, self._spectra, strict=False):
                _transform_columns(plane, spectrum, True, *work)

        for step in (forward, multiply, back):
            quiet_map(step, range(len(self._lefts)))


def _lay_out(gain: Array, panels: Pixels) -> None:
    """Copy a half spectrum into panels, which hold the other half: G[−v, −u] = G[v, u]*."""
    panel_count, columns = panels.shape[:2]
    vertical = np.arange(panel_count * LANES)
    kept = gain.shape[1]
    positive = gain[: len(vertical)]
    negative = gain[-vertical, columns - kept : 0 : -1].conj()
    for half, target in ((positive, panels[:, :kept]), (negative, panels[:, kept:])):
        blocks = half.reshape(panel_count, LANES, -1).swapaxes(1, 2)
        target[:, :, 0] = blocks.real
        target[:, :, 1] = blocks.imag if np.iscomplexobj(blocks) else 0


@kernel
def _transform_columns(
    plane: Pixels,
    spectrum: Pixels,
    backward: bool,
    plan: Plan,
    lefts: NDArray[np.intp],
    strip: Pixels,
    tiles: Pixels,
) -> None:
    """Transform strips of a plane into a spectrum, or `backward` from a conjugated spectrum.

    A strip's left half a and right half b go as z = a + i·b. `strip` and `tiles` are scratch.
    """
    rows, columns = plane.shape
    for left in lefts:
        if backward:
            _join_columns(spectrum, left, rows, strip, tiles)
        else:
            for y in range(rows):
                at = y * columns + left
                put(strip, y, (load(plane, at), load(plane, at + LANES)))
        transform(strip, plan)
        if backward:
            for y in range(rows):
                a, b = get(strip, plan.positions[y])
                store(plane, y * columns + left, a)
                store(plane, y * columns + left + LANES, b)
        else:
            _part_columns(strip, plan.positions, spectrum, left, tiles)


@subroutine
def _part_columns(
    strip: Pixels, positions: NDArray[np.intp], spectrum: Pixels, left: int, tiles: Pixels
) -> None:
    """Store 2·A[v] = Z[v] + Z[−v]* and 2·B[v] = (Z[v] − Z[−v]*)/i, from a transformed strip."""
    panel_count, columns, _, _ = spectrum.shape
    for panel in range(panel_count):
        for lane in range(LANES):
            frequency = panel * LANES + lane
            real, imaginary = get(strip, positions[frequency])
            opposite_real, opposite_imaginary = get(strip, positions[-frequency])
            store(tiles, lane * LANES, real + opposite_real)
            store(tiles, lane * LANES + _TILE, imaginary - opposite_imaginary)
            store(tiles, lane * LANES + 2 * _TILE, imaginary + opposite_imaginary)
            store(tiles, lane * LANES + 3 * _TILE, opposite_real - real)
        for tile in range(4):
            at = _tile_start(panel * columns + left, tile)
            _transpose(tiles, tile * _TILE, LANES, spectrum, at, 2 * LANES)


@subroutine
def _join_columns(spectrum: Pixels, left: int, rows: int, strip: Pixels, tiles: Pixels) -> None:
    """Fill a strip with Z[v] = A[v] + i·B[v] and Z[−v] = A[v]* + i·B[v]*."""
    panel_count, columns, _, _ = spectrum.shape
    for panel in range(panel_count):
        for tile in range(4):
            at = _tile_start(panel * columns + left, tile)
            _transpose(spectrum, at, 2 * LANES, tiles, tile * _TILE, LANES)
        for lane in range(LANES):
            frequency = panel * LANES + lane
            if 2 * frequency > rows:
                break
            a_real = load(tiles, lane * LANES)
            a_imaginary = load(tiles, lane * LANES + _TILE)
            b_real = load(tiles, lane * LANES + 2 * _TILE)
            b_imaginary = load(tiles, lane * LANES + 3 * _TILE)
            put(strip, frequency, (a_real - b_imaginary, b_real + a_imaginary))
            if frequency > 0:
                put(strip, rows - frequency, (a_real + b_imaginary, b_real - a_imaginary))


@subroutine
def _tile_start(first_element: int, tile: int) -> int:
    """Find tile 0 to 3 of a strip in a spectrum: A's real and imaginary parts, and then B's."""
    return (2 * (first_element + tile // 2 * LANES) + tile % 2) * LANES


@kernel
def _filter_rows(
    spectra: Pixels,
    gains: Pixels,
    input_count: int,
    scale: np.float32,
    plan: Plan,
    panels: NDArray[np.intp],
    work: Pixels,
    total: Pixels,
) -> None:
    """Replace panels of the inputs' spectra by those of the outputs', conjugated and scaled.

    `gains` has each Aᵢ and then each Bⱼ. `work` is scratch, and so is `total`, which holds X.
    """
    _, panel_count, columns, _, _ = spectra.shape
    for panel in panels:
        for u in range(columns):
            put(total, u, (splat(0), splat(0)))
        for job in range(len(gains) + 1):  # each input, X itself, and each further output
            is_input = job < input_count
            plane = job if is_input else job - input_count
            first = (plane * panel_count + panel) * columns
            first_gain = ((job if is_input else job - 1) * panel_count + panel) * columns

            for u in range(columns):
                if is_input:
                    put(work, u, get(spectra, first + u))
                else:
                    value = get(total, u)
                    if plane > 0:
                        value = _product(value, get(gains, first_gain + u))
                    put(work, u, (scale * value[0], -scale * value[1]))
            transform(work, plan)
            for u in range(columns):
                value = get(work, plan.positions[u])
                if is_input:
                    real, imaginary = _product(value, get(gains, first_gain + u))
                    total_real, total_imaginary = get(total, u)
                    put(total, u, (total_real + real, total_imaginary + imaginary))
                else:
                    put(spectra, first + u, value)


@subroutine
def _product(a: Complex, b: Complex) -> Complex:
    """Compute a·b."""
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@intrinsic
def _transpose(
    _: Any, source: Any, start: Any, stride: Any, target: Any, target_start: Any, target_stride: Any
) -> Any:
    """Copy a square of `LANES` vectors, transposed. Vector i is at the flat start + i·stride."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(square: Sequence[Any], row: int) -> Any:
            array, first, step = square
            index = builder.add(first, builder.mul(step, step.type(row)))
            return emit_address(context, builder, signature, (array, index))

        rows = [builder.load(address(arguments[:3], row), align=4) for row in range(LANES)]
        # A transposition is log₂(LANES) rounds of interleaving the upper rows with the lower.
        half = LANES // 2
        interleavings = [
            int_vector(first + lane // 2 + lane % 2 * LANES for lane in range(LANES))
            for first in (0, half)
        ]
        for _ in range(half.bit_length()):
            rows = [
                builder.shuffle_vector(upper, lower, interleaving)
                for upper, lower in zip(rows[:half], rows[half:], strict=True)
                for interleaving in interleavings
            ]
        for row, vector in enumerate(rows):
            builder.store(vector, address(arguments[3:], row), align=4)

    if source != target:
        return None
    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), generate
