"""Reading a constraint with its fixed entries put in as numbers, where a big M would round the rest away.

Multiplied out, y ≥ 0.3 − M(1 − k) holds the constant 0.3 − M, which has lost the digits of 0.3. With k put in
first, 1 − k is exactly 0.
"""

from __future__ import annotations

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from mocvx.model.reading.forms import Form, Part, Reader

BIG_CONSTANT = 1e4  # times a coefficient beside it. A smaller one costs too few digits to read again for


class Substituting(Reader):
    """Its layout has fixed entries."""

    def _read(self, expr: cp.Expression) -> Form:
        if not isinstance(expr, cp.Variable):
            return super()._read(expr)
        assert self.layout.fixed is not None
        fixed = self.layout.fixed[self.layout.span(expr)]
        is_free = np.isnan(fixed)
        parts = (Part(expr, sp.diags_array(1.0 * is_free, format="csr")),) if is_free.any() else ()
        return Form(np.nan_to_num(fixed), parts)


def holds_a_big_constant(form: Form) -> bool:
    constant = np.abs(form.offset).max(initial=0.0, where=np.isfinite(form.offset))
    return constant > 0 and any(
        (BIG_CONSTANT * np.abs(part.entries()[2]) < constant).any() for part in form.parts
    )
