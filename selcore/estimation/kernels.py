"""The two loops that NumPy cannot vectorise over units of unequal length."""

import numba

from selcore._arrays import FloatArray, IntArray


@numba.njit(nogil=True, cache=True, error_model="numpy")
def orthonormalise(columns: FloatArray, offsets: IntArray, triangles: FloatArray) -> None:
    """Overwrite each unit's part of `columns` (m, rows) with Q, and add R to `triangles` (N, m, m)."""
    for unit in range(len(offsets) - 1):
        first, stop = offsets[unit], offsets[unit + 1]
        for column in range(len(columns)):
            # The second sweep removes what rounding left of a large offset or a near-collinear column.
            for _ in range(2):
                for earlier in range(column):
                    overlap = 0.0
                    for row in range(first, stop):
                        overlap += columns[earlier, row] * columns[column, row]
                    for row in range(first, stop):
                        columns[column, row] -= overlap * columns[earlier, row]
                    triangles[unit, earlier, column] += overlap
            squares = 0.0
            for row in range(first, stop):
                squares += columns[column, row] * columns[column, row]
            norm = squares**0.5
            triangles[unit, column, column] = norm
            if norm > 0.0:
                for row in range(first, stop):
                    columns[column, row] /= norm


@numba.njit(nogil=True, cache=True)
def accumulate(columns: FloatArray, carry: FloatArray, backward: bool) -> None:
    """Run v_t += carry_t·v_(t−1), or its transpose, in place along `columns` (m, rows)."""
    for column in range(len(columns)):
        if backward:
            for row in range(len(carry) - 1, 0, -1):
                columns[column, row - 1] += carry[row] * columns[column, row]
        else:
            for row in range(1, len(carry)):
                columns[column, row] += carry[row] * columns[column, row - 1]
