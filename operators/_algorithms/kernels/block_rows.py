"""The horizontal half of BM3D's block transform, done once for each place and not for each block.

Groups hold each pixel hundreds of times. So the eight pixels that start at each place are
transformed beforehand, and the blocks are added up as such coefficients too, to be turned back
into pixels at the end. These arrays are (channels, column, row, 8): a block's eight rows are then
64 adjacent numbers.
"""

from nodeflow import Pixels, kernel

from .lanes import LANES, add_to, element, load, load8, splat, store
from .matching import BLOCK, SIDE


@kernel
def transform_rows(
    planes: Pixels, rows: int, columns: int, transposed_basis: Pixels, result: Pixels
) -> None:
    """Transform the eight pixels at each place in the first `rows` and `columns` of each plane.

    `planes` is (channels, SIDE, SIDE), and `transposed_basis` has a basis function in each column.
    """
    for channel in range(len(planes)):
        start = channel * SIDE * SIDE
        for x in range(columns - BLOCK + 1):
            for y in range(rows):
                at = start + y * SIDE + x
                total = element(planes, at) * load8(transposed_basis, 0)
                for i in range(1, BLOCK):
                    total += element(planes, at + i) * load8(transposed_basis, i * BLOCK)
                store(result, (start + x * SIDE + y) * BLOCK, total)


@kernel
def aggregate_rows(
    row_sums: Pixels,
    corner_weights: Pixels,
    rows: int,
    columns: int,
    transposed_inverse: Pixels,
    window: Pixels,
    column_weights: Pixels,
    sums: Pixels,
    weights: Pixels,
) -> None:
    """Turn summed blocks back into pixels, and spread each block's weight over its pixels.

    Args:
        row_sums: (channels, SIDE, SIDE, 8), the weighted sums of the blocks' rows. They are set
            back to 0, while they are in the cache.
        corner_weights: (channels, SIDE, SIDE) by column and row. Each block's weight lies at its
            top left pixel, moved on by `BLOCK` rows.
        rows, columns: The part of the tile that is in use.
        transposed_inverse: The inverse transform, times the window along a row.
        window: (8,), the weight of a block's pixels along either axis.
        column_weights: (SIDE,), for scratch.
        sums, weights: (channels, SIDE, SIDE), to which the results are added.
    """
    zeros = 0 * load8(window, 0)
    for channel in range(len(sums)):
        start = channel * SIDE * SIDE
        for x in range(columns - BLOCK + 1):
            column = start + x * SIDE
            for y in range(0, rows, LANES):
                covering = splat(0)
                for i in range(BLOCK):
                    covering += element(window, i) * load(corner_weights, column + BLOCK + y - i)
                store(column_weights, y, covering)
            for y in range(rows):
                at = (column + y) * BLOCK
                total = element(row_sums, at) * load8(transposed_inverse, 0)
                for i in range(1, BLOCK):
                    total += element(row_sums, at + i) * load8(transposed_inverse, i * BLOCK)
                store(row_sums, at, zeros)
                add_to(sums, start + y * SIDE + x, total)
                add_to(weights, start + y * SIDE + x, element(column_weights, y) * load8(window, 0))
