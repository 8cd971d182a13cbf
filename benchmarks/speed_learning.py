"""Learning and calibration, at a small size and at ten times that, in processor time."""

import warnings
from functools import partial

from speed_growth import spent
from timing import costs

import essaim
from essaim.studies import Algorithm, calibrate, imitate, train

FOLLOW = """
if nearest_bearing is left then steering is left
if nearest_bearing is right then steering is right
"""


def imitating(frames=300, animals=60):
    """With no tuning on free runs, which only some tracks need, and whose length is bounded."""
    tank = essaim.Arena(boundary=essaim.Disc((0, 0), 6 * animals**0.5))
    terms = {"right": -1.5, "left": 1.5}, {"right": -0.2, "left": 0.2}
    rules = essaim.FuzzyController(FOLLOW, {"nearest_bearing": terms[0]}, {"steering": terms[1]})
    fish = essaim.Swarm("vicsek", size=animals, speed=0.5, sight=0, noise=0.8, systems=rules)
    school = essaim.Simulation(tank, fish, measures="position", seed=1).step(frames)
    imitate(essaim.Tracks(school.records), tank, rounds=0, workers=1, seed=1)


def calibrating(runs=250, ticks=40):
    meadow, known = essaim.Arena([(0, 10)] * 2), {"size": 50, "time_step": 0.25}
    options = known | {"coupling": 2}
    night = essaim.Simulation(meadow, "fireflies", options=options, measures="synchrony", seed=1)
    observed = {"synchrony": night.step(ticks).records["synchrony"]}
    model, ranges = Algorithm("fireflies", options=known), {"coupling": (0.5, 4)}
    calibrate(model, meadow, ranges, observed, runs=runs, workers=1, seed=1)


def finding_rules(generations=2, candidates=12):
    nests = [{"nest": essaim.Disc((x, 10), 3)} for x in (5, 9, 15)]
    yards = [essaim.Arena([(0, 20)] * 2, places=each) for each in nests]
    walkers = Algorithm("vicsek", options={"size": 20, "speed": 0.5, "sight": 0})
    goal = {"score": "nest", "maximize": True, "max_ticks": 40, "outputs": ["steering"]}
    effort = {"generations": generations, "candidates": candidates, "sample": 1, "workers": 1}
    train(walkers, yards, tune="structure", max_rules=4, **goal, **effort)


LARGER = {
    imitating: {"frames": 3_000, "animals": 600},
    calibrating: {"runs": 2_500, "ticks": 400},
    finding_rules: {"generations": 20, "candidates": 120},
}


def learning():
    warnings.simplefilter("ignore")
    for work, sizes in LARGER.items():
        work()  # It compiles.
        usual = spent(work)
        for name, size in sizes.items():
            took = spent(partial(work, **{name: size}))
            costs(f"{work.__name__}, {size:,} {name}", "a tenth as many", took, usual)
