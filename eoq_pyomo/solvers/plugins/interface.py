"""The solver object that ``SolverFactory`` returns."""

from __future__ import annotations

import io
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import IO, Any

from pyomo.common.collections import Bunch
from pyomo.core.base.block import BlockData
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import OptSolver

from eoq_pyomo.errors import InputError
from eoq_pyomo.runtime.interrupts import interrupts_kept
from eoq_pyomo.runtime.lock import numerics
from eoq_pyomo.solvers import get_backend
from eoq_pyomo.solvers.base import OptionError
from eoq_pyomo.solvers.plugins.answer import find_answer
from eoq_pyomo.solvers.plugins.compiled_model import Problem
from eoq_pyomo.solvers.plugins.keywords import read_keywords, read_options
from eoq_pyomo.solvers.plugins.libraries import LIBRARIES
from eoq_pyomo.solvers.plugins.pyomo_results import to_results


class _Log(io.StringIO):
    """Keeps what is written, and passes it on at once to other streams."""

    def __init__(self, copies: list[IO[str]]) -> None:
        super().__init__()
        self._copies = copies

    def write(self, text: str) -> int:
        for stream in self._copies:
            stream.write(text)
            stream.flush()
        return super().write(text)


class InProcessSolver(OptSolver):
    """Pyomo's base class merges the options, and loads the results."""

    def __init__(self, library: str, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        super().__init__(type=f"eoq_{library}", options=options)
        self._library = library
        self._capabilities = Bunch(
            linear=True,
            quadratic_objective=True,
            quadratic_constraint=True,
            integer=library != "ipopt",
        )

    def available(self, exception_flag: bool = False) -> bool:
        try:
            return bool(self.version())
        except InputError:
            if exception_flag:
                raise
            return False

    def _get_version(self) -> tuple[int, ...]:
        number = get_backend(self._library).version().split()[0]
        return tuple(int(part) for part in number.split(".") if part.isdigit()) or (0,)

    def solve(
        self,
        model: Any,
        tee: bool = False,
        load_solutions: bool = True,
        options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        **keywords: Any,
    ) -> Any:
        """Solve a model or one of its blocks. ``options`` are the solver's own."""
        self._started = time.monotonic()
        if not isinstance(model, BlockData):
            raise InputError(f"{self.name} takes a model or a block, not {type(model).__name__}.")
        named = {
            "tee": tee,
            "load_solutions": load_solutions,
            "options": options,
            "timelimit": timelimit,
        }
        keywords, self._names = read_keywords(self.name, named | keywords), SymbolMap()
        try:
            with numerics(), interrupts_kept():
                return super().solve(model, **keywords)
        finally:
            if hasattr(model, "solutions"):  # Pyomo forgets this when there is nothing to load
                model.solutions.symbol_map.pop(id(self._names), None)

    def _presolve(self, model: Any, **keywords: Any) -> None:
        super()._presolve(model, **keywords)
        self._compiled = Problem(model)

    def _apply_solver(self) -> Any:
        library = LIBRARIES[self._library](
            options=read_options(self.options, self._library),
            verbose=bool(self._tee or self._log_file),
        )
        with self._logging(library.verbose or library.reads_log) as log:
            try:
                deadline = self._started + self._timelimit
                self._answer = find_answer(self._compiled, library, deadline, log)
            except OptionError as error:
                raise OptionError(f"{self.name} cannot use {library.options}: {error}") from None
            log.write(f"{self.name}: {self._answer.condition} ({self._answer.message})\n")
        self._log = log.getvalue()
        return Bunch(rc=0, log=self._log)

    @contextmanager
    def _logging(self, capture: bool) -> Iterator[_Log]:
        with ExitStack() as stack:
            copies: list[IO[str]] = [sys.stdout] if self._tee else []
            if self._log_file:
                copies.append(stack.enter_context(open(self._log_file, "w", encoding="utf-8")))
            log = _Log(copies)
            if capture:
                stack.enter_context(redirect_stdout(log))
            yield log

    def _postsolve(self) -> Any:
        model = self._compiled.model
        results = to_results(self._compiled, self._answer, self._names)
        results.solver.name = self.name
        results.solver.time = results.solver.wallclock_time = time.monotonic() - self._started
        if not hasattr(model, "solutions"):
            # A block has none, until one of Pyomo's writers gives it one in this way.
            super(BlockData, model).__setattr__("solutions", ModelSolutions(model))
        model.solutions.add_symbol_map(self._names)
        self._smap_id = id(self._names)
        del self._compiled, self._answer
        return results
