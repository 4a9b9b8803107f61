"""Sparse derivatives that stay quick to compile when a user adds thousands of variables."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np

_MANY = 150


def jacobian(rows: Any, x: Any) -> Any:
    """A long row needs reverse mode and a long column forward mode, so the rows go in two parts."""
    if min(rows.numel(), x.numel()) <= _MANY:
        return ca.jacobian(rows, x)
    lengths = np.diff(ca.jacobian_sparsity(rows, x).T.colind())
    parts = [np.flatnonzero(lengths > _MANY), np.flatnonzero(lengths <= _MANY)]
    stacked = ca.vertcat(*(ca.jacobian(rows[part.tolist()], x) for part in parts if len(part)))
    return stacked[np.argsort(np.concatenate(parts)).tolist(), :]


def has_dense_hessian(objective: Any, rows: Any, x: Any) -> bool:
    """Whether second derivatives tie so many variables together that they are best estimated."""
    if x.numel() <= _MANY:
        return False
    total = objective + ca.dot(ca.SX.sym("weights", rows.numel()), rows)
    pattern = ca.jacobian_sparsity(ca.gradient(total, x), x)
    return bool(np.sort(np.diff(pattern.colind()))[-_MANY] > _MANY)
