"""The examples with cockroaches, fireflies and boids show what they say they show."""

import runpy

import numpy as np
import pytest


def finished(name):
    return runpy.run_module(f"essaim.scenarios.examples.{name}", run_name="__main__")


def test_the_knapsack_is_packed_to_within_a_hundredth_of_the_best(capsys):
    example = finished("knapsack")
    result, best = example["simulation"].result, example["greatest_value"]()
    assert result.feasible and 0.99 * best <= result.fun <= best
    assert f"worth {best}" in capsys.readouterr().out


def test_the_salesman_finds_the_shortest_tour():
    result = finished("travelling_salesman")["simulation"].result
    assert result.fun == 2400 and sorted(result.x) == list(range(24))


def test_the_boids_form_a_flock(capsys):
    assert finished("boids")["simulation"].nfev == 0
    assert float(capsys.readouterr().out.split()[2].rstrip(":")) > 0.9


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("fuzzy_cockroaches", ["step", "sight", "noise"]),
        ("fuzzy_fireflies", ["attraction", "absorption", "noise"]),
    ],
)
def test_the_rules_drive_the_columns(name, columns):
    simulation = runpy.run_module(f"essaim.scenarios.examples.{name}")["simulation"].step(3)
    early = [simulation.swarms[0][column].copy() for column in columns]
    simulation.run()
    for column, before in zip(columns, early, strict=True):
        assert not np.allclose(simulation.swarms[0][column], before)
