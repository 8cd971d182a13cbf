import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import euclidean

from essaim import Arena, Disc, EssaimError, FuzzyController, Simulation, Swarm, Tracks
from essaim.controllers import probe
from essaim.studies import Mind, imitate
from essaim.studies.imitation.films import Film, sensed
from essaim.studies.imitation.free_runs import FreeRuns, Species
from essaim.studies.imitation.measures import hellinger
from essaim.studies.imitation.recordings import Recordings
from essaim.studies.imitation.selection import feature, truths
from essaim.studies.imitation.senses import Senses
from essaim.studies.imitation.step_fit import chosen_effects
from essaim.studies.imitation.steps import situations_in
from essaim.studies.imitation.vocabulary import OUTPUTS, Effect, claims_of, controller_of, terms_for

SAMPLES = Path(__file__).parent.parent / "samples"
TORUS = Arena([(0, 20)] * 2, periodic=True)


def swum(turn, frames=1200, animals=6, seed=0, walls=False):
    """Tracks in a square of side 20, made in plain numpy with points as complex numbers.

    `turn` is a function of the steps to all the others, by distance, in the animal's own frame.
    """
    random = np.random.default_rng(seed)
    z = random.uniform(0, 20, (animals, 2)) @ [1, 1j]
    heading, path = np.exp(1j * random.uniform(0, 7, animals)), []
    for _ in range(frames):
        offset = z - z[:, None]
        offset -= 0 if walls else 20 * np.round(offset / 20)
        others = np.take_along_axis(offset, np.argsort(abs(offset))[:, 1:], 1) / heading[:, None]
        heading *= np.exp(1j * (turn(others) + random.normal(0, 0.15, animals)))
        z = z + 0.5 * heading
        point, ahead = z.view(float), heading.view(float)
        if walls:
            ahead[abs(point - 10) > 10] *= -1
        point[:] = 20 - abs(20 - abs(point)) if walls else point % 20
        path.append(point.reshape(-1, 2).copy())
    return np.array(path)


def keep_company(others):
    nearest = others[..., 0]
    return 0.3 * np.clip(np.angle(nearest), -1, 1) * np.clip(abs(nearest) - 2, -1, 1)


def quickly(tracks, arena=TORUS, **settings):
    return imitate(tracks, arena, **{"workers": 1, "rounds": 0} | settings)


@pytest.fixture(scope="module")
def company():
    return swum(keep_company)


@pytest.fixture(scope="module")
def mind(company):
    return imitate(company, TORUS, workers=1)


def test_a_planted_response_is_recovered_and_its_senses_are_named(mind):
    assert sorted(mind.senses) == ["nearest_bearing", "nearest_distance"]
    random = np.random.default_rng(1)
    distance, bearing = random.uniform(0.3, 6, 2000), random.uniform(-np.pi, np.pi, 2000)
    found = mind.controller.evaluate(nearest_distance=distance, nearest_bearing=bearing)["steering"]
    planted = keep_company((distance * np.exp(1j * bearing))[:, None])
    assert np.corrcoef(found, planted)[0, 1] > 0.95
    assert found.std() == pytest.approx(planted.std(), rel=0.15)


def test_the_species_keeps_company_as_the_tracked_animals_did(mind, company):
    def nearest(positions):
        offset = positions[:, :, None] - positions[:, None]
        apart = np.linalg.norm(offset - 20 * np.round(offset / 20), axis=-1)
        return np.median(np.sort(apart)[200:, :, 1])

    sim = Simulation(TORUS, mind.swarm(6), measures="position", seed=1).step(1200)
    assert nearest(Tracks(sim.records).positions) == pytest.approx(nearest(company), rel=0.1)
    rules, _, no_rules = mind.evidence.distributions["nearest_distance"].distances
    assert rules < 0.15 < 0.3 < no_rules


@pytest.mark.parametrize("walls", [False, True])
def test_animals_that_ignore_each_other_get_no_rule(walls):
    mind = quickly(swum(lambda others: 0, walls=walls), Arena([(0, 20)] * 2, periodic=not walls))
    assert (mind.senses, mind.evidence.bounces) == ([], walls)
    assert "A mind of 0 rules" in repr(mind)


def test_no_rule_is_fitted_to_round_off():
    velocities = np.random.default_rng(0).normal(0, 0.3, (6, 2))
    assert quickly(np.arange(500)[:, None, None] * velocities % 20).senses == []


def test_the_digits_of_a_file_give_no_rule_and_a_trackers_error_is_named(company, mind):
    assert sorted(quickly(company.round(3)).senses) == ["nearest_bearing", "nearest_distance"]
    noisy = quickly(np.random.default_rng(0).normal(company, 0.025) % 20)
    assert ["tracker" in each.shortcomings[-1] for each in (noisy, mind)] == [True, False]


def test_the_others_do_not_stand_in_for_a_wall_that_the_rules_may_not_sense():
    """Those who keep to the middle of a tank turn towards each other, and are not social."""
    random, z, heading, path = np.random.default_rng(0), np.zeros(8, complex), 1, []
    for _ in range(1000):
        pull = -0.1 * (z / heading).imag
        heading = heading * np.exp(1j * (pull + random.normal(0, 0.3, 8)))
        path.append((z := z + 0.5 * heading).view(float).reshape(-1, 2))
    assert set(quickly(np.array(path), Arena(dimensions=2)).senses) <= {"last_turn"}


@pytest.mark.parametrize("pull", [0, 0.3])
def test_classic_rules_are_offered_to_free_runs_only_if_the_animals_keep_company(pull):
    tracks = swum(lambda others: pull * np.sin(np.angle(others[:, 0])), animals=3)
    recordings = Recordings.of(tracks, None, TORUS)
    steps = situations_in(TORUS, recordings.fitted, Senses.of(TORUS, recordings, (), ()))
    terms = {name: terms_for(name, values) for name, values in steps.senses.items()}
    offered = {sense for each in chosen_effects(steps, terms, 24, False) for sense in each.senses}
    assert ("nearest_heading" in offered, bool(offered)) == (bool(pull), bool(pull))


def test_animals_that_stop_and_go_rest_as_often_and_move_as_fast():
    random, moving = np.random.default_rng(0), [np.ones(4, bool)]
    for lots in random.random((1500, 4)):
        moving.append(moving[-1] ^ (lots < np.where(moving[-1], 0.05, 0.1)))
    heading = np.exp(1j * np.cumsum(moving * random.normal(0, 0.2, (1501, 4)), axis=0))
    path = np.cumsum(moving * random.normal(0.5, 0.05, (1501, 4)) * heading, axis=0)
    mind = quickly(path.view(float).reshape(-1, 4, 2) % 20)
    sim = Simulation(TORUS, mind.swarm(20), measures="position", seed=1).step(500)
    speeds = np.linalg.norm(np.diff(Tracks(sim.records).positions, axis=0), axis=2)
    assert np.mean(speeds < 1e-6) == pytest.approx(1 - np.mean(moving), abs=0.04)
    assert np.mean(abs(speeds - 0.5) < 0.2) == pytest.approx(np.mean(moving), abs=0.04)


def test_a_one_sided_habit_is_not_mirrored_away():
    mind = quickly(swum(lambda others: 0.4 * np.clip(3 - abs(others[:, 0]), 0, 1)))
    assert mind.senses == ["nearest_distance"]
    turns = mind.controller.evaluate(nearest_distance=[1, 6])["steering"]
    assert turns == pytest.approx([0.4, 0], abs=0.06)


def test_the_rules_do_not_depend_on_the_units(mind, company):
    other = quickly(company / 250 + 3, Arena([(3, 3.08)] * 2, periodic=True))
    assert other.r_squared == pytest.approx(mind.r_squared, abs=0.01)
    assert other.senses == mind.senses


def test_a_probe_of_ones_own_sees_one_frame_at_a_time_and_a_sense_can_be_forbidden():
    @probe
    def crowd(swarm, world):
        return swarm.within(4).count

    tracks = swum(lambda others: 0.1 * (abs(others) < 4).sum(axis=1), frames=300)
    mind = quickly(tracks, senses=[crowd], without=["nearest", "group", "last_turn"], max_rules=3)
    assert mind.senses == ["crowd"]
    turns = mind.controller.evaluate(crowd=[0, 1, 2])["steering"]
    assert turns == pytest.approx([0, 0.1, 0.2], abs=0.05)


def test_the_controller_adds_up_exactly_what_was_fitted():
    random = np.random.default_rng(0)
    senses = {name: random.uniform(-3.14, 3.14, 300) for name in ("a_bearing", "last_turn", "b")}
    terms = {name: terms_for(name, values) for name, values in senses.items()}
    senses["a_bearing"][0], senses["b"][1] = np.nan, np.inf
    claims = claims_of(terms)
    pairs = [(a, b) for a in claims[:8] for b in claims[8:]]
    effects = [
        Effect(output, pairs[k], mirrored="left" in pairs[k][0].term)
        for output in OUTPUTS
        for k in random.choice(len(pairs), 12, replace=False)
    ]
    amounts = random.normal(size=len(effects))
    controller = controller_of(effects, amounts.tolist(), terms)
    assert len(controller.rules) == sum(effect.rules for effect in effects)
    for output, found in controller.evaluate(**senses).items():
        own = [(e, a) for e, a in zip(effects, amounts, strict=True) if e.output == output]
        expected = sum(amount * feature(effect, truths(terms, senses)) for effect, amount in own)
        np.testing.assert_allclose(found, expected, atol=0.03)  # Weights have two digits.


def test_replayed_tracks_are_sensed_as_the_rules_sensed_them_in_the_run():
    arena = Arena(
        boundary=Disc((0, 0), 9), obstacles=Disc((0, 0), 3), places={"nest": Disc((6, 0), 1)}
    )
    names = ["last_speed", "last_turn", "obstacle_distance", "obstacle_bearing", "nest_bearing"]
    names += ["nearest_distance", "nearest_heading", "group_bearing", "group_speed"]
    for name in names:  # Each rule hands its input on, through a parameter that moves nothing.
        rule = f"if {name} is any then wander is same"
        echo = FuzzyController(rule, {name: {"any": 0}}, {"wander": {"same": {name: 1}}})
        swarm = Swarm("imitators", size=5, systems=echo, steering=0.3, acceleration=-0.02)
        sim = Simulation(arena, swarm, measures=["position", "velocity", "wander"], seed=1).step(9)
        position, velocity, read = (sim.records[k]["value"] for k in sim.records)
        film = Film.of(position.reshape(9, 5, 2), velocity.reshape(9, 5, 2))
        replayed = sensed(arena, film.scenes(np.arange(1, 8)), [name])[name]
        known = np.isfinite(replayed)
        assert known.sum() > 20
        np.testing.assert_allclose(replayed[known], read[10:][known], atol=1e-12)


def test_hellinger_distance_is_the_scaled_euclidean_one_of_the_roots():
    p, q = np.random.default_rng(0).dirichlet(np.ones(30), 2)
    assert hellinger(p, q) == pytest.approx(euclidean(np.sqrt(p), np.sqrt(q)) / np.sqrt(2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arena": Arena([(0, 10)] * 2)}, r"outside the arena.*x from 0\.00\d+ to 19\.9"),
        ({"arena": Arena([(0, 2)] * 2, periodic=True)}, "beyond the periodic arena"),
        ({"arena": Arena([(0, 200)] * 2)}, r"x from 0\.00\d+ to 19\.9.*a speck of the arena"),
        ({"arena": Arena([(0, 20)] * 2, obstacles=Disc((10, 10), 8))}, "or in an obstacle"),
        ({"arena": Arena([(0, 20)] * 3)}, "of 2 dimensions"),
        ({"tracks": np.ones((900, 2, 3))}, "three coordinates"),
        ({"tracks": swum(keep_company, 50)}, "there are 222 steps to fit, and 500 are needed"),
        ({"tracks": []}, "tracks is empty"),
        ({"without": ["neerest"]}, 'did you mean "nearest"'),
        ({"senses": ["smell"]}, '"smell" is no component'),
        ({"max_rules": 0}, "max_rules"),
    ],
)
def test_mistakes_are_refused(company, change, message):
    with pytest.raises(EssaimError, match=message):
        quickly(**{"tracks": company} | change)


def test_tracks_cannot_be_both_fitted_and_held_out(company):
    with pytest.raises(EssaimError, match="among the tracks too"):
        quickly([company], held_out=company.copy())


def run_of(mind):
    return Simulation(TORUS, mind.swarm(5), seed=3).step(30).swarms[0]["position"]


def test_a_saved_mind_is_the_same_mind(mind, tmp_path):
    mind.save(tmp_path / "mind.json")
    loaded = Mind.load(tmp_path / "mind.json")
    assert loaded.evidence == mind.evidence
    assert isinstance(loaded.controller, FuzzyController)
    np.testing.assert_array_equal(run_of(loaded), run_of(mind))


def test_a_checkpoint_holds_the_whole_species(mind, tmp_path):
    Simulation(TORUS, mind.swarm(5), seed=3).step(10).save(tmp_path / "run")
    resumed = Simulation.load(tmp_path / "run").step(20)
    np.testing.assert_array_equal(resumed.swarms[0]["position"], run_of(mind))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:5000], "damaged or cut short"),
        (lambda text: text.replace('"version": 1', '"version": 2', 1), "newer essaim"),
        (lambda text: text.replace('"edges"', '"sides"'), "damaged"),
        (lambda text: text.replace('"limits": [', '"limits": [1, '), "a gait needs"),
        (lambda text: "[1]", "not a file of the format"),
    ],
)
def test_a_file_that_is_no_whole_mind_is_refused(tmp_path, change, message):
    (tmp_path / "mind.json").write_text(change((SAMPLES / "mind-1.json").read_text()))
    with pytest.raises(EssaimError, match=f"mind.json: .*{message}"):
        Mind.load(tmp_path / "mind.json")


def blurred(frames=300, seed=0):
    """A tracker's error weakens the rules that predict a step, and so calls for free runs."""
    tracks = swum(lambda others: 0.4 * np.sin(np.angle(others.sum(axis=1))), frames, seed=seed)
    return (np.random.default_rng(seed).normal(tracks, 0.2) % 20).round(3)


BLURRED = {"max_rules": 6, "rounds": 3, "without": ["nearest", "group_heading", "group_speed"]}


def test_free_runs_bring_the_group_nearer_to_a_fresh_recording():
    fresh = blurred(1000, seed=1)
    on_steps, tuned = (
        quickly(blurred(), held_out=fresh, **BLURRED | {"rounds": rounds}) for rounds in (0, 3)
    )
    assert tuned.distances["nearest_distance"] < on_steps.distances["nearest_distance"] / 2


def test_tuning_starts_from_where_the_rules_leave_a_group(mind, company):
    def spread(runs):
        return np.median([sensed(TORUS, s, ["nearest_distance"])["nearest_distance"] for s in runs])

    real = FreeRuns.like(TORUS, Recordings.of(company, None, TORUS).fitted, 6_000, apart=False)
    aloof = Species(controller_of([], [], {}), mind._species.gait)
    # The nearest of 5 others who are anywhere is within r, with odds of 1 − (1 − πr²/400)⁵.
    assert spread(real.settled(aloof, seed=1).starts) == pytest.approx(4.06, rel=0.1)
    assert spread(real.starts) < 3


def test_a_killed_command_resumes_to_the_mind_of_an_unbroken_call(tmp_path):
    Tracks(blurred()).to_csv(tmp_path / "school-1.csv")
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in BLURRED.items())
    arena = "arena = { bounds = [[0, 20], [0, 20]], periodic = true }"
    (tmp_path / "fish.toml").write_text(f'tracks = "school-*.csv"\n{keys}{arena}')
    command = [sys.executable, "-m", "essaim", "imitate", "fish.toml", "--workers", "1"]
    out = tmp_path / "fish-mind"
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        while not (out / "rounds.json").exists():
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(signal.SIGKILL)
    unbroken = imitate(blurred(), TORUS, **BLURRED, workers=2)
    resumed = imitate(tmp_path / "school-1.csv", TORUS, **BLURRED, workers=1, out=out)
    assert resumed.evidence == unbroken.evidence == Mind.load(out / "mind.json").evidence
    assert len(resumed.controller.rules) <= 6
    assert resumed.evidence.rounds == 3
    with pytest.raises(EssaimError, match="a fit to other tracks"):
        imitate(blurred(), TORUS, **BLURRED, seed=5, out=out)


def test_the_rounds_that_the_first_format_stored_are_taken_up(tmp_path):
    """The sample is of this very fit, stopped before its last round."""
    shutil.copy(SAMPLES / "rounds-1.json", tmp_path / "rounds.json")
    before = json.loads((tmp_path / "rounds.json").read_text())
    mind = imitate(Tracks(blurred()), TORUS, **BLURRED, workers=1, out=tmp_path)
    after = json.loads((tmp_path / "rounds.json").read_text())
    assert (before["state"]["rounds"], before["effects"]) == (2, after["effects"])
    assert after["state"]["rounds"] == mind.evidence.rounds == 3


def test_a_mind_of_the_first_format_opens_and_moves():
    mind = Mind.load(SAMPLES / "mind-1.json")
    assert "group_bearing" in mind.senses
    assert mind.controller.rules == [text for rule in mind.evidence.rules for text in rule.texts]
    assert TORUS.contains(run_of(mind)).all()


def test_the_report_plays_both_films_and_says_what_fails(tmp_path):
    browsing = pytest.importorskip("playwright.sync_api")
    if not shutil.which("chromium"):
        pytest.skip("needs chromium on PATH")
    mind = Mind.load(SAMPLES / "mind-1.json")
    mind.report(tmp_path / "mind.html", title="<b>Fish</b>")
    with browsing.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        trouble = []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("request", lambda r: r.url.startswith("file:") or trouble.append(r.url))
        page.goto((tmp_path / "mind.html").as_uri())
        pictures = set()
        for frame in "3", "30":
            page.locator("input[type=range]").fill(frame)
            pictures |= set(page.locator("canvas").evaluate_all("c => c.map(e => e.toDataURL())"))
        text = page.inner_text("body")
        assert (len(pictures), page.inner_text("h1"), trouble) == (4, "<b>Fish</b>", [])
    assert mind.evidence.failing
    assert all(each in text for each in [*mind.controller.rules, *mind.shortcomings])
