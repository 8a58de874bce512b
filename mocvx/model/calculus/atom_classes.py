"""The classes of CVXPY's atoms, each found by building one.

CVXPY promises only that a name such as ``cp.huber`` can be called. It may be a class in one version and a
function in the next.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from operator import attrgetter

import cvxpy as cp
import numpy as np
from cvxpy.atoms.atom import Atom


def _vector() -> cp.Variable:
    return cp.Variable(2, nonneg=True)


def _matrix() -> cp.Variable:
    return cp.Variable((2, 2), symmetric=True)


# The atoms that take anything but one vector. With ``approx=False``, CVXPY builds the base class, of which
# the one with a rounded exponent is a subclass.
_EXAMPLES: dict[str, Callable[[], cp.Expression]] = {
    "divide": lambda: _vector() / _vector(),
    "dotsort": lambda: cp.dotsort(_vector(), np.ones(2)),
    "geo_mean": lambda: cp.geo_mean(_vector(), approx=False),
    "kl_div": lambda: cp.kl_div(_vector(), _vector()),
    "lambda_max": lambda: cp.lambda_max(_matrix()),
    "lambda_sum_largest": lambda: cp.lambda_sum_largest(_matrix(), 1),
    "log_det": lambda: cp.log_det(_matrix()),
    "matmul": lambda: _matrix() @ _matrix(),
    "matrix_frac": lambda: cp.matrix_frac(_vector(), _matrix()),
    "maximum": lambda: cp.maximum(_vector(), _vector()),
    "minimum": lambda: cp.minimum(_vector(), _vector()),
    "multiply": lambda: cp.multiply(_vector(), _vector()),
    "normNuc": lambda: cp.normNuc(_matrix()),
    "perspective": lambda: cp.perspective(cp.Variable(), cp.Variable(nonneg=True)),
    "pnorm": lambda: cp.pnorm(_vector(), 3, approx=False),
    "power": lambda: cp.power(_vector(), 3, approx=False),
    "quad_form": lambda: cp.quad_form(_vector(), np.eye(2)),
    "quad_over_lin": lambda: cp.quad_over_lin(_vector(), cp.Variable()),
    "rel_entr": lambda: cp.rel_entr(_vector(), _vector()),
    "sigma_max": lambda: cp.sigma_max(_matrix()),
    "sum_largest": lambda: cp.sum_largest(_vector(), 1),
    "tr_inv": lambda: cp.tr_inv(_matrix()),
    "von_neumann_entr": lambda: cp.von_neumann_entr(_matrix()),
}


@cache
def atom_class(name: str) -> type:
    """The class of what ``cp.<name>(...)`` builds.

    Do not call this on import. Building an atom uses up CVXPY's ids, which name the user's unnamed variables.
    """
    example = _EXAMPLES[name]() if name in _EXAMPLES else attrgetter(name)(cp)(_vector())
    # The class of a composition is that of its outermost atom, which would get a rule meant for the whole.
    if not isinstance(example, Atom) or not all(_is_leaf(argument) for argument in example.args):
        raise TypeError(
            f"In CVXPY {cp.__version__}, {name} builds {example} and not a single atom, "
            "so mocvx cannot recognize it. Upgrade mocvx, or use an earlier CVXPY."
        )
    return type(example)


def is_atom(node: cp.Expression, *names: str) -> bool:
    """Whether the node is one of these atoms, or of a subclass."""
    return any(isinstance(node, atom_class(name)) for name in names)


def _is_leaf(node: cp.Expression) -> bool:
    return not node.args
