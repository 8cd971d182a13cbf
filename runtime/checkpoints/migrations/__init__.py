"""Every migration of checkpoints and journals. A file is brought up to date as it is read.

If you rename, remove or reshape a built-in component or system, add a step to the newest version
in `STEPS`. A step is any function of a `Checkpoint`; `steps.py` makes the usual ones:

    rename_components(step_path="sigma_path")
    drop_components("spare_axes")
    reshape_component("bounds", lambda old: old.T, shape=(2, "dimensions"))
    rename_systems(end_descent="restart_cma_es")
    replace_system("bounce", "confine", "turn_back")
    drop_systems("count_wanted")

A component that a system has come to need takes its default, and needs no step.
"""

import json
import re
from typing import Any

import numpy as np

from ....components.evaluation.outputs import UNKNOWN_SIZES
from ....controllers.migrations import from_version_1
from ....ecs import Array
from ....problems.outcomes import EQUALITIES
from .steps import (
    Checkpoint,
    Data,
    Step,
    drop_components,
    drop_systems,
    rename_components,
    rename_systems,
)


def _add_best_record(checkpoint: Checkpoint) -> None:
    checkpoint.manifest["best"] = {}


def _add_output_sizes(checkpoint: Checkpoint) -> None:
    """Add the sizes for a point's constraints, residuals and objectives, which were not kept."""
    for _, store in checkpoint.stores():
        store["sizes"] = UNKNOWN_SIZES | store["sizes"]


def _respell_fuzzy_controllers(checkpoint: Checkpoint) -> None:
    checkpoint.manifest.update(from_version_1(checkpoint.manifest))


def _mark_streams(checkpoint: Checkpoint) -> None:
    """Turn the files' sizes into marks. No digest was kept of them, or of the user's systems."""
    manifest = checkpoint.manifest
    ends = {**manifest["streams"], "log": checkpoint.arrays["world/evaluations"].item()}
    manifest["streams"] = {name: ["", ends[name], None] for name in manifest["streams"]}
    manifest["code"] = {}


def _add_polygons_and_spare_cells(checkpoint: Checkpoint) -> None:
    """An outline has two more rows, an arena may have a boundary, and a field has a spare cell."""
    arrays = checkpoint.arrays
    if "world/arena_period" not in arrays:
        return
    arrays["world/boundary_outline"] = arrays["world/obstacle_outlines"][:0]
    for name in ("obstacle_outlines", "place_outlines", "boundary_outline"):
        outlines = np.pad(arrays[f"world/{name}"], [(0, 0), (0, 2), (0, 0)])
        checkpoint.add("world", name, outlines, "world", (0, 5, "dimensions"))
        checkpoint.add(
            "world", f"{name.partition('_')[0]}_corners", np.empty((0, 2)), "world", (0, 2)
        )
    if "world/field_cells" in arrays:
        ends = arrays["world/field_cells"].prod(axis=1).cumsum()
        arrays["world/field_values"] = np.insert(arrays["world/field_values"], ends, 0)


#: Each method, and the systems that did its work until version 3. It replaces the first of them.
_METHODS = {
    "local_descent": "advance_descent offer_descent take_descent_tasks collect_descent_tasks "
    "wake_descent sample_where_descent_stalled",
    "gaussian_jumps": "sample_gaussian make_room_for_samples collect_samples weigh_samples "
    "move_gaussian shape_gaussian end_descent start_descent note_converged_runs outgrow_noise "
    "sample_round_first_guess rank_screened_samples one_agent_for_each_sample",
    "screened_samples": "learn_screened_samples offer_screened_samples take_screened_samples",
    "axis_moves": "scan_axes learn_lines start_scan check_additivity",
    "annealing_moves": "try_neighbours accept_neighbours learn_integer_equalities",
    "start_on_equalities": "prepare_annealing",
    "modelling_moves": "try_expected_improvement start_from_priors observe_values",
    "noise_handling": "steer_through_noise distrust_single_values meet_equalities",
    "divide_effort": "choose_behaviour",
    "sense_particle_success": "follow_success",
}
#: The state that they kept. Each method starts again from the best point.
_SCRATCH = """
    turn finder task offered_weights full_round capacity credit run_best run_best_value

    gaussian_draw draw_sigma gaussian_mean gaussian_step covariance covariance_root step_path
    shape_path brood sample_count sample_steps white_steps sample_fitness sample_violation
    sample_order sample_weights selection_mass descent_age descent_stall median_fitness
    median_violation descent_pace widest_brood pool_tasks pool_clock pool_size pool_sigma
    pool_wanted pool_steps pool_points pool_outcomes fitted_points fitted_outputs fitted_count
    quadratic_centre quadratic_axes quadratic_coefficients quadratic_terms

    local_stall total_gain local_stage local_is_due modelled_outputs local_tasks local_clock
    local_count local_spent polished_fitness interrupted fitness_to_beat local_iterations iterate
    free_axes axis_scale iterate_outputs difference_steps difference_coordinates difference_outputs
    trial_outputs jacobian difference_level inverse_root curvature_pairs last_step last_gradient
    multipliers merit_weights trust_radius feasibility_margin search_direction step_correction
    merit_slope recent_gain trial_lengths trial_changes trial_points trial_count

    scanned_axis scan_base base_violation line_places line_merits line_lengths line_cursor assembly
    assembly_changes scan_fitness scan_violation

    incumbent incumbent_outcome incumbent_key incumbent_move best_solution best_outcome lost_gains
    lost_gain_count neighbour_move shortlisted neighbour_base neighbour_base_outcome
    neighbour_base_key visited_keys visited_outcomes annealing_temperature annealing_clock
    last_downhill cooling_cycle descent_patience uphill_steps uphill_count violation_price
    operator_odds operator_rewards operator_uses typical_gain effect_weights effect_certainty
    effect_errors typical_change net_features single_axes key_axes swept_axes sweep_cursor
    real_steps setbacks equality_samples equalities_tested observation_row fitted_on

    residuals repair_seed repair_seed_fitness repair_seed_violation repair_seed_is_new first_slack
    repair_point repair_residuals repair_slopes repair_stride repair_surveys repair_is_surveying
    noise_checks first_value noisy_points noisy_fitness noisy_violation noisy_count noise_stage
    race_end contenders tallies contender
"""


def _gather_optima(checkpoint: Checkpoint) -> None:
    """Merge each swarm's list of optima into one for the world."""
    for name in ("optimum_values", "optimum_positions", "axis_effect"):
        if held := checkpoint.holders(name):
            shape = held[0][1]["components"][name]["shape"]
            parts = [checkpoint.remove(folder, name) for folder, _ in held]
            if name == "optimum_values":
                values = np.concatenate(parts)
                best = np.argsort(values, kind="stable")[: np.count_nonzero(values < np.inf)]
            shape = shape if name == "axis_effect" else [0, *shape[1:]]
            array = np.max(parts, axis=0) if name == "axis_effect" else np.concatenate(parts)[best]
            checkpoint.add("world", name, array, "world", shape)


def _join_success_histories(checkpoint: Checkpoint) -> None:
    for folder, _ in checkpoint.holders("mutation_history"):
        names = "mutation_history", "crossover_history", "history_cursor", "trials", "success_sums"
        f, cr, cursor, trials, sums = (checkpoint.remove(folder, name) for name in names)
        history = np.roll(np.column_stack([f, cr]), -cursor[0], axis=0)[::-1].copy()
        checkpoint.add(folder, "success_history", history, "swarm", history.shape)
        checkpoint.add(folder, "success_sums", np.hstack([[trials] * 2, sums]), "swarm", (2, 3))


def _keep_the_race(checkpoint: Checkpoint) -> None:
    """Move a noisy run's remembered points and its estimate into the noise handler's record."""
    for folder, store in checkpoint.holders("contender"):
        if store["name"] != "replicates":
            continue
        old = {name.removeprefix("world/"): array for name, array in checkpoint.arrays.items()}
        is_checking = not old["noisy"][0] and old[f"{folder}/pending"].any()
        record = {
            "stage": ("search", "race", "estimate")[old["noise_stage"][0]],
            "checks": old["noise_checks"].item() - int(is_checking),
            "remembered": old["noisy_count"].item(),
            "race_end": old["race_end"].item(),
        }
        arrays = {"contenders": old["contenders"], "tallies": old["tallies"]}
        if len(points := old["noisy_points"]):
            violation = old["noisy_violation"] + old["slack"]
            arrays["ring"] = np.column_stack([points, old["noisy_fitness"], violation])
        checkpoint.add_record(folder, "noise_handling", record, arrays)
        checkpoint.remove(folder, "contender")
        checkpoint.add(folder, "task", np.full(len(old[f"{folder}/id"]), -1), "agent")
        checkpoint.add(folder, "repeating", np.zeros(1, bool), "swarm")


def _make_methods(checkpoint: Checkpoint) -> None:
    for method, systems in _METHODS.items():
        rename_systems(**{systems.split()[0]: method})(checkpoint)
        drop_systems(*systems.split()[1:])(checkpoint)
    rename_systems(sense_stagnation="sense_effort", sense_budget="sense_effort")(checkpoint)
    # What a measure or a controller names stays, with its last value.
    named = set(re.findall(r"\w+", json.dumps([entry.get("data") for entry in checkpoint.systems])))
    for folder, store in checkpoint.stores():
        entries = {e["label"]: e for e in checkpoint.systems if str(e["table"]) == folder}
        if store.get("name") == "spare guesses":
            entries.clear()
        elif "divide_effort" not in entries and (methods := entries.keys() & _METHODS):
            scheduler = {"name": "divide_effort", "label": "divide_effort"}
            checkpoint.systems.append(entries[methods.pop()] | scheduler)
            entries["divide_effort"] = checkpoint.systems[-1]
            checkpoint.add(folder, "full_batches", np.ones(1), "swarm")
        kept = [
            e
            for e in checkpoint.systems
            if str(e["table"]) != folder or e is entries.get(e["label"])
        ]
        checkpoint.systems[:] = kept
        searches = {"best_fitness", "fitness", "candidate_number"} & store["components"].keys()
        for name in _SCRATCH.split() if searches and "records" not in store else ():
            if name in store["components"] and name not in named and not checkpoint.is_users(name):
                checkpoint.remove(folder, name)


def _keep_observations(checkpoint: Checkpoint) -> None:
    """A Gaussian process goes on with the points that it knew, since each was costly."""
    for folder, _ in checkpoint.holders("observed_outcomes"):
        names = "observations", "observed_outcomes", "hyperparameters", "observation_count"
        points, outcomes = [checkpoint.remove(folder, name) for name in names][:2]
        known = ~np.isnan(outcomes[:, 0])
        arrays = {"points": points[known], "outcomes": outcomes[known]}
        checkpoint.add_record(folder, "modelling_moves", {"_searches": 1}, arrays)


def _resize_in_steps(checkpoint: Checkpoint) -> None:
    """A swarm with a `headcount_slack` now has a system of its own for that."""
    for entry in checkpoint.systems:
        slack = checkpoint.arrays.get(f"{entry['table']}/headcount_slack", [0])
        if entry["name"] == "resize" and entry["source"] != "user" and slack[0]:
            entry["name"] = entry["label"] = "resize_in_steps"
    drop_components("headcount_slack")(checkpoint)


#: For each version, the steps that make it of the one before, in order.
STEPS: dict[int, list[Step]] = {
    2: [_add_best_record],
    3: [
        _add_output_sizes,
        _mark_streams,
        _respell_fuzzy_controllers,
        _add_polygons_and_spare_cells,
        drop_components("open_cells", "charted_obstacles"),
        drop_systems("chart_obstacles"),
        _gather_optima,
        _join_success_histories,
        _keep_the_race,
        _make_methods,
        _keep_observations,
        _resize_in_steps,
        drop_components("residuals"),  # These were of the equalities.
        rename_components(
            lesson_points="training_points",
            lesson_fitness="training_fitness",
            lesson_violation="training_violation",
            lesson_forecasts="training_forecasts",
            lesson_moves="training_moves",
            lesson_count="training_size",
            mutations_kept="successful_mutations",
            tribal_record="performance_history",
            trail_fitness="previous_fitness",
            trail_violation="previous_violation",
            near_offset="nbest_offset",
            grain="axis_step",
            slack="epsilon_level",
            backstage="internal_table",
            residual_vector="residuals",
        ),
    ],
}


def migrate(manifest: Data, arrays: dict[str, Array]) -> None:
    """Bring a checkpoint's contents to the current version. Its `version` stays as it was read."""
    checkpoint = Checkpoint(manifest, arrays)
    for version, steps in STEPS.items():
        for step in steps if manifest["version"] < version else ():
            step(checkpoint)


def migrate_journal_line(version: int, line: list[Any]) -> list[Any]:
    """An evaluation's line of a journal, as the current version writes it."""
    if version == 1:  # It had the value, the violation and the equalities in the record's place.
        number, point, value, violation, h = line
        equalities = {EQUALITIES: {f"h{n}": each for n, each in enumerate(h)}} if h else {}
        line = [number, point, {"value": value, "violation": violation, **equalities}]
    return line
