"""The problems that fronts are judged on, and pymoo's fronts for them."""

import pickle
from pathlib import Path

import ioh
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions
from scipy.stats import ortho_group

BUDGETS = (1_000, 10_000)
FRONT_SIZE = 100
SUITES = {
    "zdt": [f"zdt{n}" for n in (1, 2, 3, 4, 6)],
    "dtlz": [f"dtlz{n}/{m}" for m in (2, 3) for n in range(1, 8)],
    "wfg": [f"wfg{n}/{m}" for m in (2, 3) for n in range(1, 10)],
    "design": ["welded_beam", "truss2d", "carside", "bnh", "osy", "tnk"],
    "five": ["dtlz1/5", "dtlz2/5", "dtlz4/5", "wfg4/5", "wfg6/5", "wfg9/5"],
    "rotated": ["elli/2", "elli/3", "cigtab/2", "turned-zdt1", "turned-dtlz2/3"],
    "valleys": [
        *("rastrigin+rastrigin", "ackley+levy", "griewank+rastrigin", "ackley+ackley"),
        *("f3+f4", "f15+f17", "f15+f21", "f17+f20", "f16+f18", "f20+f22", "f21+f21", "f19+f24"),
    ],
}
PEERS = {
    "NSGA-II": lambda m: NSGA2(FRONT_SIZE),
    "SMS-EMOA": lambda m: SMSEMOA(FRONT_SIZE),
    "NSGA-III": lambda m: NSGA3(get_reference_directions("energy", m, FRONT_SIZE, seed=1)),
}
CLASSICS = {
    "rastrigin": lambda z: (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1),
    "ackley": lambda z: -20 * np.exp(-np.sqrt((z**2).mean(1))) - np.exp(np.cos(31 * z).mean(1)),
    "griewank": lambda z: (
        (z**2).sum(1) - np.cos(63 * z / np.sqrt(1 + np.arange(z.shape[1]))).prod(1)
    ),
    "levy": lambda z: (z**2 * (1 + 10 * np.sin(1.6 * z + 1) ** 2)).sum(axis=1),
}


class Quadratics(Problem):
    """Each objective is a rotated quadratic with the condition 10⁶, in 10 dimensions."""

    def __init__(self, kind, objectives):
        super().__init__(n_var=10, n_obj=objectives, xl=-10, xu=10)
        random = np.random.default_rng(2007)
        axes = np.logspace(0, 3, 10) if kind == "elli" else np.r_[1, np.full(8, 30), 1000]
        self.centres = random.uniform(-4, 4, (objectives, 10))
        self.roots = [ortho_group.rvs(10, random_state=random) * axes for _ in self.centres]
        self.extremes = self.evaluate(self.centres)

    def _evaluate(self, x, out):
        pairs = zip(self.centres, self.roots, strict=True)
        out["F"] = np.column_stack([(((x - c) @ root) ** 2).sum(axis=1) for c, root in pairs])


class Turned(Problem):
    """A problem whose distance variables are mixed by a rotation, round a point inside the box."""

    def __init__(self, inner, best):
        super().__init__(n_var=inner.n_var, n_obj=inner.n_obj, xl=0, xu=1)
        self.inner, self.best, self.first = inner, best, inner.n_obj - 1
        random, count = np.random.default_rng(2007), inner.n_var - self.first
        self.centre = random.uniform(0.3, 0.7, count)
        self.root = ortho_group.rvs(count, random_state=random) * np.logspace(-1, 0.5, count)
        self.extremes = np.eye(inner.n_obj)

    def _evaluate(self, x, out):
        away = np.abs((x[:, self.first :] - self.centre) @ self.root)
        out["F"] = self.inner.evaluate(np.hstack([x[:, : self.first], self.best + away]))


class Valleys(Problem):
    """Two multimodal functions with their optima apart: shifted classics, or BBOB's by number."""

    def __init__(self, names, instance=1, dimensions=10):
        super().__init__(n_var=dimensions, n_obj=2, xl=-5, xu=5)
        pairs = [self._function(name, 2 * instance + k - 1) for k, name in enumerate(names)]
        self.functions, optima = zip(*pairs, strict=True)
        self.extremes = self.evaluate(np.array(optima))

    def _function(self, name, instance):
        if name in CLASSICS:
            centre = np.random.default_rng(instance).uniform(-3, 3, self.n_var)
            return lambda x: CLASSICS[name](x - centre), centre
        problem = ioh.get_problem(int(name[1:]), instance, self.n_var)
        return lambda x: np.array(problem(x)), problem.optimum.x

    def _evaluate(self, x, out):
        out["F"] = np.column_stack([function(x) for function in self.functions])


def problem_named(name):
    """In the sizes that their authors advise. After the slash comes the number of objectives."""
    family, _, objectives = name.partition("/")
    if "+" in family:
        return Valleys(family.split("+"))
    if family in ("elli", "cigtab"):
        return Quadratics(family, int(objectives))
    if family.startswith("turned-"):
        return Turned(problem_named(name.removeprefix("turned-")), 0.5 * ("dtlz" in name))
    if not objectives:
        return get_problem(family)
    m = int(objectives)
    if family.startswith("wfg"):
        k = max(4, 2 * (m - 1))
        return get_problem(family, n_var=k + 20, n_obj=m, k=k)
    return get_problem(family, n_var=m - 1 + {"dtlz1": 5, "dtlz7": 20}.get(family, 10), n_obj=m)


def peers_for(name):
    return ["NSGA-III"] if name in SUITES["five"] else ["NSGA-II", "SMS-EMOA"]


def peer_fronts(name, peer, seed, folder: Path):
    """The feasible front at each budget, from one run, which `folder` keeps."""
    path = folder / f"{name.replace('/', '-')}.{peer}.{seed}.pickle"
    if not path.exists():
        problem, fronts = problem_named(name), {}
        algorithm = PEERS[peer](problem.n_obj).setup(problem, seed=seed)
        for budget in BUDGETS:
            while algorithm.evaluator.n_eval < budget:
                algorithm.next()
            values, feasible = algorithm.opt.get("F", "feas")
            fronts[budget] = np.array(values[feasible])
        path.write_bytes(pickle.dumps(fronts))
    return pickle.loads(path.read_bytes())
