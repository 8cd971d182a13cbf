"""The examples of bodies and senses show what they are named for."""

import sys

import numpy as np
import pytest

import essaim


@pytest.mark.parametrize(
    ("orienting", "aligned", "milling"), [(1, False, False), (2, False, True), (10, True, False)]
)
def test_couzins_fish_swarm_mill_or_school(orienting, aligned, milling):
    sim = essaim.load_scenario("zones", options={"orienting": orienting}).step(500)
    for name, is_high in {"order": aligned, "milling": milling}.items():
        level = sim.records[name][-150:].mean()
        assert level > 0.7 if is_high else level < 0.3
    assert sim.swarms[0].nearest().distance.max() < 15


def test_a_crowd_leaves_sooner_by_a_wider_door():
    essaim.load_scenario("door")
    halls = map(sys.modules["door"].hall, (0.5, 1, 2, 3))
    left = [len(essaim.Simulation(hall, "people", seed=1).step(250).swarms[0]) for hall in halls]
    assert left[0] == 200 and (np.diff(left) < -5).all()


def test_robots_touch_walls_only_without_their_rules():
    ruled, blind = (
        essaim.load_scenario("whiskers", options=o).step(400) for o in ({}, {"swerve": 0})
    )
    assert 10 * ruled.records["near_a_wall"][50:].mean() < blind.records["near_a_wall"][50:].mean()
