"""The compiled dual active-set method of Goldfarb and Idnani (1983) for a quadratic programme.

It starts from the unconstrained minimum and takes in violated constraints one at a time, so it can go on
from where it stopped when more are added. That is what cutting planes need, and what the general solvers
do not offer.

The rows of ``frame`` are conjugate under the Hessian. The first ``count`` span the normals of the active
constraints, and row k of ``triangle`` holds the k-th normal in that frame.
"""

from math import hypot

import numpy as np

from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

SOLVED, UNFINISHED, INFEASIBLE = 0, 1, 2


@compiled
def rotate(frame: Array, k: int, cosine: float, sine: float) -> None:
    for j in range(frame.shape[1]):
        upper, lower = frame[k, j], frame[k + 1, j]
        frame[k, j], frame[k + 1, j] = cosine * upper + sine * lower, cosine * lower - sine * upper


@compiled
def most_violated(A: Array, b: Array, allowance: Array, x: Array, active: Array, count: int) -> int:
    chosen, worst = -1, 0.0
    for i in range(len(b)):
        slack = -b[i]
        for j in range(len(x)):
            slack += A[i, j] * x[j]
        if slack < worst and slack < -allowance[i]:
            fresh = True
            for k in range(count):
                fresh = fresh and active[k] != i
            if fresh:
                chosen, worst = i, slack
    return chosen


@compiled
def advance(
    A: Array,
    b: Array,
    allowance: Array,
    x: Array,
    frame: Array,
    triangle: Array,
    active: Array,
    multipliers: Array,
    count: int,
    budget: int,
) -> tuple[int, int, int]:
    """Work towards ``A x >= b - allowance``, taking in at most ``budget`` constraints.

    Returns the status, the number of active constraints and the number taken in. If the status is
    INFEASIBLE, the active constraints with positive multipliers contradict each other.
    """
    d = len(x)
    normal, shift = np.empty(d), np.empty(d)
    for taken in range(budget):
        # Rounding moves x off the active constraints, so put it back.
        for k in range(count):
            miss = b[active[k]]
            for j in range(d):
                miss -= A[active[k], j] * x[j]
            for j in range(k):
                miss -= triangle[k, j] * shift[j]
            shift[k] = miss / triangle[k, k]
        for k in range(count):
            for j in range(d):
                x[j] += shift[k] * frame[k, j]
        new = most_violated(A, b, allowance, x, active, count)
        if new < 0:
            return SOLVED, count, taken
        length, slack, gained = 0.0, -b[new], 0.0
        for k in range(d):
            total = 0.0
            for j in range(d):
                total += frame[k, j] * A[new, j]
            normal[k] = total
            length += total * total
            slack += A[new, k] * x[k]
        gathered = d - 1
        while True:
            # Gather the part of the new normal that the active ones do not span into one row of the frame.
            for k in range(gathered - 1, count - 1, -1):
                norm = np.sqrt(normal[k] * normal[k] + normal[k + 1] * normal[k + 1])
                if norm > 0.0:
                    rotate(frame, k, normal[k] / norm, normal[k + 1] / norm)
                    normal[k], normal[k + 1] = norm, 0.0
            gathered = min(count, d - 1)
            free = normal[count] if count < d else 0.0
            full = -slack / (free * free) if free * free > 1e-26 * length else np.inf
            for k in range(count):
                shift[k] = normal[k]
            step, leaving = full, -1
            for k in range(count - 1, -1, -1):
                shift[k] /= triangle[k, k]
                for j in range(k):
                    shift[j] -= triangle[k, j] * shift[k]
                if shift[k] > 0.0 and multipliers[k] < step * shift[k]:
                    step, leaving = multipliers[k] / shift[k], k
            if step == np.inf:
                for k in range(count):
                    multipliers[k] = -shift[k]
                active[count], multipliers[count] = new, 1.0
                return INFEASIBLE, count + 1, taken
            for k in range(count):
                multipliers[k] = max(multipliers[k] - step * shift[k], 0.0)
            gained += step
            if full < np.inf:
                slack += step * free * free
                for j in range(d):
                    x[j] += step * free * frame[count, j]
            if leaving < 0:
                break
            count -= 1
            for k in range(leaving, count):
                active[k], multipliers[k] = active[k + 1], multipliers[k + 1]
                for j in range(k + 2):
                    triangle[k, j] = triangle[k + 1, j]
            for k in range(leaving, count):
                norm = hypot(triangle[k, k], triangle[k, k + 1])
                cosine, sine = triangle[k, k] / norm, triangle[k, k + 1] / norm
                rotate(frame, k, cosine, sine)
                upper, lower = normal[k], normal[k + 1]
                normal[k], normal[k + 1] = cosine * upper + sine * lower, cosine * lower - sine * upper
                for m in range(k, count):
                    upper, lower = triangle[m, k], triangle[m, k + 1]
                    triangle[m, k] = cosine * upper + sine * lower
                    triangle[m, k + 1] = cosine * lower - sine * upper
        for j in range(count + 1):
            triangle[count, j] = normal[j]
        active[count], multipliers[count] = new, gained
        count += 1
    return UNFINISHED, count, budget
