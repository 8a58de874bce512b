"""Which statements are about which method. Those with a label in the paper's source are named by it.

The texts are ASCII, so that a report can be printed on any console and written to a file in any encoding.
"""

from __future__ import annotations

from mocvx.methods.rule import LineSearchMethod, Method
from mocvx.theory import claims, dual, lcmop, rates, rules, scalings, steps
from mocvx.theory.comparison import Statement

CONSTANTS = (
    Statement("lipschitz", "|grad f_i(y) - grad f_i(x)| / |y - x| <= L_i", claims.lipschitz),
    Statement(
        "strong_convexity", "<grad f_i(y) - grad f_i(x), y - x> / |y - x|^2 >= mu_i", claims.strong_convexity
    ),
)
_SECANT = "<s, y_i>/<s, s>, or |y_i|/|s| if that is negative, within [alpha_min, alpha_max]"
_RULES = {
    "bbpgmo": (_SECANT, rules.barzilai_borwein),
    "pbbpgmo": ("the secant curvature of f_i, times a factor that all share", rules.in_a_metric),
    "abbpgmo": ("a power of tau times the secant curvature", rules.adaptive),
    "apgmo": ("a power of tau times the last, or at a restart the secant curvature", rules.accelerated),
    "pgmo": ("ell", rules.constant),
    "pgmo_fixed": ("ell", rules.constant),
    "pgmo_l": ("L_i", rules.constant),
    "pgmo_mu": ("mu_i", rules.constant),
}
_UPDATE = Statement("update", "|x_(k+1) - x_k - t d| = 0", steps.update)
_DUAL = Statement("p6", "d omega / d lambda_i = -Delta_i/alpha_i, at d = P(lambda) - x", dual.gradient)
_GROWTH = Statement("tau", "alpha_i < tau L_i", steps.growth_bound)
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
        "pbbpgmo": (),
        "apgmo": (
            _GROWTH,
            Statement("momentum", "gamma = (t_j - 1)/t_(j+1), j steps after a restart", rules.momentum),
            Statement(
                "accelerated",
                "min_i (F_i(x_(r+j)) - F_i(x*))/alpha_i <= |x_r - x*|^2 / (2 t_j^2), from a restart r",
                rates.accelerated_rate,
            ),
        ),
        "abbpgmo": (
            _GROWTH,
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
    rule, compare = _RULES[method.name]
    alpha = Statement("alpha", f"alpha_i = {rule}", compare)
    return (_UPDATE, alpha, *_direction(method), _decrease(method), *own[method.name], *_MERIT, _DUAL)


def _direction(method: Method) -> tuple[Statement, ...]:
    """A method with momentum does not solve the subproblem at the iterate."""
    if method.name == "apgmo":
        text = "|x_(k+1) - P(lambda)| = 0, with the prox at x_k + gamma (x_k - x_(k-1))"
        return (Statement("prox", text, dual.extrapolated_prox),)
    square = "d'Bd" if method.uses_metric else "|d|^2"
    delta = "Delta_i = <grad f_i, d> + g_i(x + d) - g_i(x)"
    return (
        Statement("E6", f"{delta} <= -alpha_i {square}", steps.descent_inequality),
        Statement("Ediff", "max_i Delta_i/alpha_i = sum lambda_i Delta_i/alpha_i", steps.equal_descent),
    )


def _decrease(method: Method) -> Statement:
    otherwise = "sigma t Delta_i" if isinstance(method, LineSearchMethod) else "(L_i/2 - alpha_i) |d|^2"
    bound = {
        "pgmo": "sigma t max_j Delta_j",
        "abbpgmo": "-alpha_i |d|^2/2",
        "apgmo": "0, and <= -alpha_i |d|^2/2 without momentum",
    }.get(method.name, otherwise)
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
