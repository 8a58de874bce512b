"""The kinds of model beyond the convex one. A seed draws a model, its disguise, and a few calls."""

import re
from functools import cached_property, partial

import numpy as np

import mocvx
from disguises import cone_models, convex_models, counted_clock, geometric_models, integer_models
from disguises.calls import Caller, unbounded_calls
from disguises.outcomes import SECONDS
from disguises.referee import Referee
from disguises.twins import ConvexModel
from disguises.verdicts import judge, judge_unbounded
from disguises.views import ConvexView, GeometricView, View

KINDS = ("pure", "mixed", "wide", "geometric", "cones", "limits", "cut")
TURNS = ("pure", "mixed", "geometric", "cones", "limits", "cut", "mixed", "wide", "limits", "cut")

FRONTS = ("front_points", "front_gap", "front_complete", "front_complete", "front_limits")
OPTIMA = ("optimize_limits", "optimize_limits", "optimize_tight", "optimize")
EDGES = ("front_limits", "front_tight", "front_beyond", "optimize_tight", "optimize_beyond")
SOLVES = ("solve", "solve_start")
CUTS = 3


def _one_of(rng, choices):
    return choices[rng.integers(len(choices))]


def _plain(*recipes):
    def draw(rng):
        model = _one_of(rng, recipes)(rng)
        return model, View(model, rng)

    return draw


def _geometric(rng):
    model = geometric_models.geometric(rng)
    return model, GeometricView(model, rng)


def _convex(rng):
    disguise = _one_of(rng, [name for name in convex_models.DISGUISES if name != "far_start"])
    while True:
        model = convex_models.Model(rng, polyhedral=False, regression=disguise == "raw_data")
        if model.truth == "optimal" and model.m in (2, 3) and model.n <= 6:
            return ConvexModel(model), ConvexView(model, disguise, rng)


_pure, _mixed, _cones = _plain(*integer_models.PURE), _plain(*integer_models.MIXED), _plain(cone_models.cones)
_dispatch, _open = _plain(cone_models.dispatch), _plain(cone_models.open_space)
SOURCES = {
    "pure": [_pure],
    "mixed": [_mixed],
    "wide": [_plain(integer_models.wide_budget, integer_models.wide_budget, integer_models.fine_count)],
    "geometric": [_geometric],
    "cones": [_cones],
    "limits": [_convex, _convex, _convex, _dispatch, _open, _open],
    "cut": [_convex, _dispatch, _geometric, _cones, _pure, _mixed],
}


def case_of(kind, seed):
    """The kind "new" takes the others by turns. A seed gives the same case under its kind's own name."""
    kind = TURNS[seed % len(TURNS)] if kind == "new" else kind
    return (CutCase if kind == "cut" else Case)(kind, seed)


class Case:
    def __init__(self, kind, seed):
        self.kind, self.rng = kind, np.random.default_rng([seed, KINDS.index(kind), 2])
        self.model, self.view = _one_of(self.rng, SOURCES[kind])(self.rng)
        self.disguise, self.options = self.view.disguise, {"time_limit": SECONDS}
        self.report = lambda text: None
        if self.model.ray is None:
            self.referee = Referee(self.model)
            self.drawn = Caller(self.referee, self.rng).draw(self._names())
        else:
            self.drawn = unbounded_calls(self.model.m)

    def _names(self):
        first = ("front_limits",) if self.kind == "limits" else FRONTS
        names = [_one_of(self.rng, group) for group in (first, OPTIMA, EDGES, SOLVES)]
        return list(dict.fromkeys(names))

    def calls(self):
        return [(call.name, partial(self._outcome, call, self._ask)) for call in self.drawn]

    def describe(self):
        return self.model.describe()

    def new_problem(self):
        return mocvx.Problem(self.view.goals(), self.view.constraints)

    @cached_property
    def problem(self):
        return self.new_problem()

    def _ask(self, call):
        return self._answer(self.problem, call, self.options)

    def _answer(self, problem, call, options):
        keywords = call.keywords(self.view) | options
        self.report(f"problem.{call.method}(**{keywords})")
        answer = getattr(problem, call.method)(**keywords)
        self.report(f"  {answer!r}\n  {answer.message}")
        for point in answer if call.method == "front" else []:
            self.report(f"    {point!r}")
        return answer

    def _outcome(self, call, ask):
        try:
            answer = ask(call)
        except mocvx.ModelError as error:
            if self.model.has_integers and re.search(r"[Cc]onstraints? \S*\d", str(error)):
                return "refused", str(error)[:100], 0.0
            raise
        return self.judged(call, answer)

    def judged(self, call, answer):
        with np.errstate(all="ignore"):
            if self.model.ray is not None:
                return judge_unbounded(self.model, self.view, call, answer)
            for end in self.referee.part(call.limits).ends:
                self.report(f"  the referee's end: {self.view.shown(end.values)}")
            return judge(self.referee, self.view, call, answer)


class CutCase(Case):
    """One call, stopped at a few drawn shares of its looks at the clock, and then made in full."""

    def __init__(self, kind, seed):
        super().__init__(kind, seed)
        self.shares = (np.arange(CUTS) + self.rng.random(CUTS)) / CUTS

    def _names(self):
        return [_one_of(self.rng, (*FRONTS, *FRONTS, *OPTIMA, *SOLVES))]

    def calls(self):
        call = self.drawn[0]
        cuts = [(f"{call.name}@{share:.2f}", partial(self._cut, call, share)) for share in self.shares]
        return [*cuts[::-1], (f"{call.name}@again", partial(self._outcome, call, self._again))]

    def _counted(self, problem, call, looks):
        with counted_clock.counted_time() as time:
            options = self.options | {"time_limit": counted_clock.time_limit(looks)}
            return self._answer(problem, call, options), time.looks()

    @cached_property
    def looks(self):
        _, looks = self._counted(self.new_problem(), self.drawn[0], counted_clock.NEVER)
        assert looks, "mocvx no longer reads the time where the counted clock stands in."
        return looks

    def _cut(self, call, share):
        def ask(call):
            self.problem = self.new_problem()
            return self._counted(self.problem, call, int(share * self.looks))[0]

        outcome = self._outcome(call, ask)
        return ("right", "", 0.0) if outcome[0] == "timeout" else outcome

    def _again(self, call):
        """On the problem that was cut earliest, which must have kept nothing half done."""
        return self._counted(self.problem, call, counted_clock.NEVER)[0]
