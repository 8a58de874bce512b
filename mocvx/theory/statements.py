"""Which statements are about which method. Those with a label in the paper's source are named by it.

The texts are ASCII, so that a report can be printed on any console and written to a file in any encoding.
"""

from __future__ import annotations

from mocvx.methods.rule import LineSearchMethod, Method
from mocvx.theory import claims, lcmop, rates, scalings, steps
from mocvx.theory.comparison import Statement

CONSTANTS = (
    Statement("lipschitz", "|grad f_i(y) - grad f_i(x)| / |y - x| <= L_i", claims.lipschitz),
    Statement(
        "strong_convexity", "<grad f_i(y) - grad f_i(x), y - x> / |y - x|^2 >= mu_i", claims.strong_convexity
    ),
)
_DIRECTION = (
    Statement("update", "|x_(k+1) - x_k - t d| = 0", steps.update),
    Statement(
        "E6", "Delta_i = <grad f_i, d> + g_i(x + d) - g_i(x) <= -alpha_i |d|^2", steps.descent_inequality
    ),
    Statement("Ediff", "max_i Delta_i/alpha_i = sum lambda_i Delta_i/alpha_i", steps.equal_descent),
)
_MERIT = (
    Statement(
        "p2(i)",
        "u0[alpha'] <= u0[alpha] <= r u0[alpha'], for alpha <= alpha' <= r alpha",
        scalings.u0_in_alpha,
    ),
    Statement("p2(ii)", "w[r ell] <= w[ell] <= r w[r ell], for r >= 1", scalings.w_in_ell),
    Statement(
        "p2(iii)",
        "w[alpha'] <= w[alpha] <= r^2 w[alpha'], for alpha <= alpha' <= r alpha",
        scalings.w_in_alpha,
    ),
)
_STEP = Statement("step", "t >= min(1, 2 gamma (1 - sigma) min_i alpha_i/L_i)", steps.step_bound)
_GLOBAL1 = Statement(
    "global1", "min |d| <= sqrt(min_i (F_i(x_0) - F_i*) / (sigma t_min alpha_min k))", rates.armijo_root_rate
)
_T3 = Statement("t3", "u0[alpha_min](x_k) <= c / k", rates.armijo_convex_rate)
_MULTIPLIERS = Statement(
    "dse", "sum lambda_i over the linear objectives <= c1, a multiple of alpha_min", lcmop.multipliers
)
_FINEQ = Statement(
    "fineq",
    "sum lambda_i (F_i(x_(k+1)) - F_i(x))/alpha_i "
    "<= ((1 - sum lambda_i mu_i/alpha_i) |x_k - x|^2 - |x_(k+1) - x|^2) / 2",
    steps.fundamental_inequality,
)


def about(method: Method) -> tuple[Statement, ...]:
    """The statements about a run of this method."""
    own = {
        "bbpgmo": (
            _STEP,
            Statement("ebound", "mu_i <= alpha_i <= L_i", steps.curvature_bounds),
            *(_GLOBAL1, _T3, _armijo_linear("t4", "(min_i mu_i/L_i)^3"), _MULTIPLIERS),
        ),
        "pgmo_mu": (_STEP, _GLOBAL1, _T3, _armijo_linear("p5", "min_i mu_i/L_i"), _MULTIPLIERS),
        "pgmo": (_STEP, _GLOBAL1),
        "abbpgmo": (
            Statement("tau", "alpha_i < tau L_i", steps.growth_bound),
            *_unit_step("alpha_min", "tau L", "(tau L_i)"),
            *(_MULTIPLIERS, _contraction("pl1", "(1 - c1) min_i mu_i/(tau L_i)")),
        ),
        "pgmo_l": (
            *_unit_step("L_i", "L", "L_i"),
            _MULTIPLIERS,
            _contraction("pl1", "(1 - c1) min_i mu_i/L_i"),
        ),
        "pgmo_fixed": (*_unit_step("ell", "ell", "ell"), _contraction("pl2", "(1 - c2) min_i mu_i/ell")),
    }
    return (*_DIRECTION, _decrease(method), *own[method.name], *_MERIT)


def _decrease(method: Method) -> Statement:
    otherwise = "sigma t Delta_i" if isinstance(method, LineSearchMethod) else "(L_i/2 - alpha_i) |d|^2"
    bound = {"pgmo": "sigma t max_j Delta_j", "abbpgmo": "-alpha_i |d|^2/2"}.get(method.name, otherwise)
    return Statement("decrease", f"F_i(x_(k+1)) - F_i(x_k) <= {bound}", steps.sufficient_decrease)


def _armijo_linear(name: str, ratio: str) -> Statement:
    return Statement(
        name,
        f"u0[mu](x_(k+1)) <= q u0[mu](x_k), q = 1 - 2 gamma sigma (1 - sigma) {ratio}",
        rates.armijo_linear_rate,
    )


def _unit_step(floor: str, ceiling: str, each_ceiling: str) -> tuple[Statement, ...]:
    return (
        Statement(
            "T4",
            f"min |x_(s+1) - x_s| <= sqrt(min_i 2(F_i(x_0) - F_i*) / ({floor} k))",
            rates.unit_root_rate,
        ),
        _FINEQ,
        Statement("T5", f"u0[{ceiling}](x_k) <= R^2 / 2k", rates.unit_convex_rate),
        _contraction("T6", f"min_i mu_i/{each_ceiling}"),
    )


def _contraction(name: str, gain: str) -> Statement:
    compare = {"T6": rates.unit_linear_rate, "pl1": lcmop.adaptive_rate, "pl2": lcmop.fixed_rate}[name]
    return Statement(name, f"|x_(k+1) - x*| <= q |x_k - x*|, q^2 = 1 - {gain}", compare)
