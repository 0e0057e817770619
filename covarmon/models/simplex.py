"""The compiled simplex behind every linear quantile regression in covarmon.

A vertex is a set of `p` rows that the fit passes through. Each pivot frees one of them and moves along that edge to
the weighted median of the points where residuals change sign (the long step of Barrodale and Roberts). Slots that
hold no row yet cost nothing to move and are filled first, so any part of an earlier vertex is a valid start.

Two tiny perturbations, fixed by a row's position, make the method safe on ties:

- the response is nudged, so that no vertex is degenerate and the method cannot cycle;
- each row's quantile level is nudged, so that a flat optimum has one winner whatever the start.

The coefficients come from the final vertex and the response as given, so they are exact.
Designs are stored as (columns, rows), which lets the inner loops vectorise.
"""

from typing import Any

import numpy as np
from numba import int64, njit

from covarmon.models.arrays import Flags, Floats, Ints

_COUNTERS = dict.fromkeys(("n", "p", "columns", "slot"), int64)
"""Without a stated type, Numba compiles each function that takes a counter once more for the counter's first value."""
_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "locals": _COUNTERS}
compiled = njit(**_OPTIONS, fastmath={"reassoc", "contract"})

RESPONSE_NUDGE = 1e-10
LEVEL_NUDGE = 1e-8
OPTIMAL = 1e-11
COLLINEAR = 1e-10
"""A column is dropped when earlier ones explain all but this share of its variance."""


@compiled
def nudges(n: int) -> Floats:
    """Fixed pseudo-random numbers between 0.5 and 1.5."""
    out = np.empty(n)
    state = 48271
    for i in range(n):
        state = state * 48271 % 2147483647
        out[i] = 0.5 + state / 2147483647
    return out


@compiled
def _dot(a: Floats, b: Floats, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += a[i] * b[i]
    return total


@compiled
def _combine(design: Floats, weights: Floats, p: int, n: int, out: Floats) -> None:
    for i in range(n):
        out[i] = 0.0
    for c in range(p):
        weight = weights[c]
        for i in range(n):
            out[i] += weight * design[c, i]


@compiled
def _project(design: Floats, row: int, edges: Floats, p: int, column: Floats, out: Floats) -> None:
    for c in range(p):
        column[c] = design[c, row]
    for k in range(p):
        out[k] = _dot(edges[k], column, p)


@compiled
def _exchange(edges: Floats, projection: Floats, slot: int, p: int, pivot_edge: Floats) -> None:
    for c in range(p):
        pivot_edge[c] = edges[slot, c] / projection[slot]
    for k in range(p):
        factor = projection[k]
        for c in range(p):
            edges[k, c] -= factor * pivot_edge[c]
    for c in range(p):
        edges[slot, c] = pivot_edge[c]


@compiled
def _interpolate(edges: Floats, basis: Ints, y: Floats, p: int, beta: Floats) -> None:
    for c in range(p):
        beta[c] = 0.0
    for k in range(p):
        if basis[k] >= 0:
            for c in range(p):
                beta[c] += y[basis[k]] * edges[k, c]


@compiled
def _line_search(residual: Floats, rate: Floats, n: int, slope: float, steps: Floats, rows: Ints) -> int:
    """The row at which the objective stops falling along an edge, or -1."""
    count = 0
    for i in range(n):
        rows[count] = i
        count += (residual[i] * rate[i] > 0.0) & (abs(rate[i]) > 1e-9)
    for k in range(count):
        steps[k] = residual[rows[k]] / rate[rows[k]]
    # A weighted quickselect. From a good start the answer is one of the nearest, so those are tried first.
    row, tries = -1, 0
    while count > 0:
        chosen = count // 2
        if tries < 3:
            least = steps[chosen]
            for k in range(count):
                if steps[k] < least:
                    chosen, least = k, steps[k]
        tries += 1
        row, limit = rows[chosen], steps[chosen]
        count -= 1
        steps[chosen], rows[chosen] = steps[count], rows[count]
        if tries <= 3:
            slope += abs(rate[row])
            if slope >= 0.0:
                break
            continue
        passed = 0.0
        for k in range(count):
            passed += abs(rate[rows[k]]) * (steps[k] < limit)
        nearer = slope + passed >= 0.0
        if not nearer:
            slope += passed + abs(rate[row])
            if slope >= 0.0:
                break
        left = 0
        for k in range(count):
            step = steps[k]
            steps[left], rows[left] = step, rows[k]
            left += (step < limit) == nearer
        count = left
    return row


@compiled
def solve(design: Floats, y: Floats, p: int, n: int, tail: float, nudge: Floats, basis: Ints, beta: Floats) -> bool:
    """Minimise the pinball loss on `design[:p, :n]`, which must have full rank.

    `basis` holds rows to start from (-1 for none) and receives the optimal vertex; `beta` receives the coefficients.
    Returns False if no optimum was reached.
    """
    small, wide, edges = np.empty((4, p)), np.empty((6, n)), np.eye(p)
    projection, scratch, gradient, pull = small[0], small[1], small[2], small[3]
    target, residual, rate, score, steps, free = wide[0], wide[1], wide[2], wide[3], wide[4], wide[5]
    rows, start = np.empty(n + 1, np.int64), basis[:p].copy()

    size = 0.0
    for i in range(n):
        size += abs(y[i])
    size = RESPONSE_NUDGE * (size / n if size > 0.0 else 1.0)
    for i in range(n):
        target[i] = y[i] + size * nudge[i]
        free[i] = 1.0

    basis[:] = -1
    for row in start:
        if row < 0:
            continue
        _project(design, row, edges, p, scratch, projection)
        slot, largest = -1, 1e-4
        for k in range(p):
            if basis[k] < 0 and abs(projection[k]) > largest:
                slot, largest = k, abs(projection[k])
        if slot >= 0:
            _exchange(edges, projection, slot, p, scratch)
            basis[slot], free[row] = row, 0.0

    _interpolate(edges, basis, target, p, beta)
    _combine(design, beta, p, n, rate)
    for i in range(n):
        residual[i] = (target[i] - rate[i]) * free[i]

    for _ in range(20 * (n + p)):
        for i in range(n):
            score[i] = free[i] * (tail + LEVEL_NUDGE * nudge[i] - (1.0 if residual[i] < 0.0 else 0.0))
        for c in range(p):
            gradient[c] = _dot(design[c], score, n)
        slot, slope, sign, best = -1, 0.0, 1.0, 0.0
        for k in range(p):
            pull[k] = _dot(edges[k], gradient, p)
            if basis[k] < 0:
                slot, slope, sign = k, -abs(pull[k]), (1.0 if pull[k] >= 0.0 else -1.0)
                break
            level = tail + LEVEL_NUDGE * nudge[basis[k]]
            up, down = 1.0 - level - pull[k], level + pull[k]
            cost = min(up, down)
            if cost < -OPTIMAL:
                steepness = cost * cost / _dot(edges[k], edges[k], p)
                if steepness > best:
                    slot, slope, sign, best = k, cost, (1.0 if up < down else -1.0), steepness
        if slot < 0:
            _interpolate(edges, basis, y, p, beta)
            return True

        for c in range(p):
            scratch[c] = sign * edges[slot, c]
        _combine(design, scratch, p, n, rate)
        row = _line_search(residual, rate, n, slope, steps, rows)
        if row < 0:
            return False
        step = residual[row] / rate[row]
        if basis[slot] >= 0:
            free[basis[slot]] = 1.0
        basis[slot], free[row] = row, 0.0
        for i in range(n):
            residual[i] = (residual[i] - step * rate[i]) * free[i]
        _project(design, row, edges, p, scratch, projection)
        _exchange(edges, projection, slot, p, scratch)
    return False


@compiled
def standardise(design: Floats, columns: int, n: int, kept: Ints, centre: Floats, scale: Floats) -> int:
    """Centre and scale `design[1:columns, :n]` in place behind an intercept, dropping redundant columns.

    `kept` comes with each column's id. It, `centre` and `scale` leave describing the columns that remain, whose number
    (with the intercept) is returned. Of two collinear columns the earlier stays.
    """
    factor = np.zeros((columns, columns))
    for i in range(n):
        design[0, i] = 1.0
    p = 1
    for c in range(1, columns):
        mean = _dot(design[c], design[0], n) / n
        column = design[p]
        if p < c:
            for i in range(n):
                column[i] = design[c, i]
        for i in range(n):
            column[i] -= mean
        spread = np.sqrt(_dot(column, column, n) / n)
        if not spread > 1e-12 * abs(mean):
            continue
        inverse = 1.0 / spread
        for i in range(n):
            column[i] *= inverse
        left = 1.0
        for k in range(1, p):
            factor[p, k] = (_dot(column, design[k], n) / n - _dot(factor[p], factor[k], k)) / factor[k, k]
            left -= factor[p, k] ** 2
        if left > COLLINEAR:
            factor[p, p] = np.sqrt(left)
            kept[p], centre[p], scale[p] = kept[c], mean, spread
            p += 1
    return p


@compiled
def unscale(beta: Floats, p: int, kept: Ints, centre: Floats, scale: Floats, out: Floats) -> None:
    """Write coefficients in the original units: the intercept, then each column's, 0 if it was dropped."""
    out[:] = 0.0
    out[0] = beta[0]
    for k in range(1, p):
        out[1 + kept[k]] = beta[k] / scale[k]
        out[0] -= out[1 + kept[k]] * centre[k]


@njit(**_OPTIONS)
def roll(y: Floats, x: Floats, use: Flags, ends: Ints, window: int, tail: float, min_rows: int) -> Floats:
    """One fit for each window, each starting from the last one's vertex. `x` is (columns, rows)."""
    width = x.shape[0] + 1
    out = np.full((len(ends), width), np.nan)
    design, response, nudge = np.empty((width, window)), np.empty(window), nudges(window)
    rows, kept = np.empty(window, np.int64), np.zeros(width, np.int64)
    basis, vertex = np.full(width, -1), np.full(width, -1)
    beta, centre, scale = np.empty(width), np.empty(width), np.empty(width)
    for w in range(len(ends)):
        first = max(0, ends[w] - window + 1)
        span = ends[w] + 1 - first
        source = y[first:]
        for i in range(span):
            response[i] = source[i]
        columns = 1
        for c in range(width - 1):
            if use[w, c]:
                source, column = x[c, first:], design[columns]
                for i in range(span):
                    column[i] = source[i]
                    response[i] += 0.0 * source[i]  # NaN wherever the column is not finite
                kept[columns] = c
                columns += 1
        n = 0
        for i in range(span):
            if np.isfinite(response[i]):
                if n < i:
                    response[n] = response[i]
                    for c in range(1, columns):
                        design[c, n] = design[c, i]
                rows[n] = first + i
                n += 1
        if n < min_rows:
            continue
        p = standardise(design, columns, n, kept, centre, scale)
        for k in range(p):
            at = np.searchsorted(rows[:n], vertex[k])
            basis[k] = at if at < n and rows[at] == vertex[k] else -1
        vertex[:] = -1
        if solve(design, response, p, n, tail, nudge, basis, beta):
            unscale(beta, p, kept, centre, scale, out[w])
            for k in range(p):
                vertex[k] = rows[basis[k]]
    return out
