"""Linear and mixed-integer programs as sparse arrays, solved by HiGHS."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pcst.compiled import FloatArray, IntArray
from pcst.options import Options

_SOLVED = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty)
_STOPPED = (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kSolutionLimit)


class Program(NamedTuple):
    """Minimise `offset + cost @ x` with `row_lower <= matrix @ x <= row_upper` and x within its finite bounds."""

    cost: FloatArray
    offset: float
    lower: FloatArray
    upper: FloatArray
    matrix: sparse.csr_array
    row_lower: FloatArray
    row_upper: FloatArray

    def with_rows(self, rows: sparse.sparray, lower: float, upper: float | FloatArray) -> "Program":
        """Return the program with more rows, which all have the same lower bound."""
        return self._replace(
            matrix=sparse.vstack([self.matrix, rows], format="csr"),
            row_lower=np.append(self.row_lower, np.full(rows.shape[0], lower)),
            row_upper=np.append(self.row_upper, np.full(rows.shape[0], upper)),
        )

    def of_columns(self, columns: IntArray) -> "Program":
        """Return the program with only some of its columns."""
        return self._replace(
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            matrix=self.matrix[:, columns],
        )

    @property
    def scale(self) -> float:
        """A power of two that brings the costs to the size for which HiGHS's tolerances are made."""
        paid = np.abs(self.cost[self.cost != 0])
        return float(2.0 ** np.round(np.log2(max(np.median(paid), paid.max() / 1e12)))) if len(paid) else 1.0


class SolverError(RuntimeError):
    """HiGHS refused a program, or failed on it."""


class NoSolutionError(SolverError):
    """The rows of a program contradict each other."""


def accepted(status: highspy.HighsStatus, action: str) -> None:
    """Raise SolverError if a call to HiGHS failed. It raises nothing itself, and goes on with what it had before."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}.")


def load(program: Program, *, integral: np.ndarray | None = None, scale: float = 1.0) -> highspy.Highs:
    """Return a silent solver that holds the program, with its objective divided by `scale`."""
    highs = highspy.Highs()
    highs.silent()
    rows, columns = program.matrix.shape
    kinds = np.zeros(columns, np.int32) if integral is None else integral.astype(np.int32)
    matrix = program.matrix
    shape = columns, rows, matrix.nnz, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
    values: list[Any] = [program.offset / scale, program.cost / scale, program.lower, program.upper]
    values += [program.row_lower, program.row_upper, matrix.indptr, matrix.indices, matrix.data, kinds]
    accepted(highs.passModel(*shape, *values), "take the program")
    return highs


def set_options(highs: highspy.Highs, **options: Any) -> None:
    for name, value in options.items():
        accepted(highs.setOptionValue(name, value), f"set {name} to {value}")


def run(highs: highspy.Highs, options: Options) -> bool:
    """As `solve`, in the time that is left."""
    if options.seconds_left() <= 0:
        return False
    # HiGHS counts its limit over all runs of one solver.
    set_options(highs, time_limit=highs.getRunTime() + options.seconds_left())
    if options.threads:
        highs.resetGlobalScheduler(True)
        set_options(highs, threads=int(options.threads))
    return solve(highs)


def solve(highs: highspy.Highs) -> bool:
    """Solve, and tell whether the optimum was reached before a limit was.

    Raises NoSolutionError if there is none, and SolverError on any other end.
    """
    accepted(highs.run(), "solve the program")
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        raise NoSolutionError("HiGHS proved that the program has no solution.")
    if status not in (*_SOLVED, *_STOPPED):
        raise SolverError(f"HiGHS found no optimum: {highs.modelStatusToString(status)}.")
    return status in _SOLVED


def dual_bound(program: Program, duals: FloatArray) -> float:
    """Return the Lagrangian bound of some row duals. It holds for any, so it owes nothing to a solver's tolerances."""
    side = np.where(duals > 0, program.row_lower, program.row_upper)
    duals, side = np.where(np.isfinite(side), [duals, side], 0.0)
    reduced = program.cost - program.matrix.T @ duals
    terms = np.concatenate(
        [[program.offset], duals * side, reduced * np.where(reduced > 0, program.lower, program.upper)]
    )
    return float(terms.sum() - 1e-15 * np.abs(terms).sum())
