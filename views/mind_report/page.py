"""A mind as one HTML file that needs no network."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from importlib import resources

from ...controllers import FuzzyController
from ...studies.imitation.evidence import TOLERANCE, Evidence, RuleWorth
from ...studies.imitation.measures import BINS, FITTED, TITLES
from ...support.display import counted
from ...support.outputs import PathLike, write_report
from ...support.text_table import Cell, TextTable, escape_html
from ..axes import COLOURS
from ..html_page import figure_html, html_file, page_html, verdict_html
from .figures import plot_distribution, plot_response, plot_terms

_STYLE = """<style>
.figures { grid-template-columns: repeat(auto-fill, minmax(min(21rem, 100%), 1fr)); }
.rules tbody th span { width: auto; min-width: 20rem; max-width: 42rem; }
.rules th:first-child { position: static; }
</style>"""
_UNITS = {"steering": "rad", "acceleration": "units/frame²", "wander": "log odds"}
#: A smaller change in a distance is within the noise of the runs.
_NOTICEABLE = 0.02


def write_mind_report(
    evidence: Evidence, controller: FuzzyController, path: PathLike, title: str
) -> None:
    target, failed = html_file("path", path), len(evidence.failing)
    shortcomings = evidence.shortcomings
    count = sum(len(each.texts) for each in evidence.rules)
    body = f"""{_STYLE}
<p class="note">{counted(count, "rule")}, fitted on {evidence.fitted_steps:,} steps and tried on
{evidence.held_out_steps:,} others: {escape_html(evidence.holding_out)}. Lengths are in the units of
the tracks, angles in radians, and time in frames.</p>
{verdict_html(evidence.headline, shortcomings[failed:], shortcomings[:failed])}
<h2>The rules</h2>
{_rules(evidence, controller)}
<h2>The response to a neighbour</h2>
{_response(evidence)}
<h2>Real and simulated</h2>
{_film(evidence)}
<h2>Distributions on the held-out tracks</h2>
{_distributions(evidence)}
<h2>Method</h2>
{_method(evidence)}"""
    write_report(target, page_html(title, body))


def _figures(figures: Iterable[str]) -> str:
    return f'<div class="figures">{"".join(figures)}</div>'


def _rules(evidence: Evidence, controller: FuzzyController) -> str:
    unused = [
        name for name in evidence.offered if not evidence.rules or name not in controller.inputs
    ]
    others = f"<p>No rule uses {escape_html(', '.join(unused))}.</p>" * bool(unused)
    if not evidence.rules:
        return f"<p>No sense predicts the next step better than chance does.</p>{others}"
    table = TextTable.of_figures(
        "Each rule, and what is lost without it",
        "A rule adds to its output in proportion to how strongly it fires. It counts as firing "
        "above a strength of a quarter. The last two columns are of the held-out tracks, when that "
        "rule alone is removed, with its mirror image: the change in the one-step R² of its "
        "output, and the distribution that suffers most in free runs.",
        ["rule", "adds up to", "fires", "change in R² without it", "distance without it"],
        [row for each in sorted(evidence.rules, key=_order) for row in _rows(each)],
    )
    terms = (figure_html(plot_terms(*each), each[0], "") for each in controller.inputs.items())
    return (
        f'<div class="rules">{table.to_html()}</div>{others}<details>'
        f"<summary><strong>What the words mean</strong></summary>{_figures(terms)}</details>"
    )


def _order(rule: RuleWorth) -> tuple[int, float]:
    return list(_UNITS).index(rule.output), -max(rule.distances_gained.values())


def _rows(rule: RuleWorth) -> list[list[Cell]]:
    measure, gained = max(rule.distances_gained.items(), key=lambda each: each[1])
    worst = Cell(f"+{gained:.2f}", detail=TITLES[measure], shade=min(gained / 0.3, 1))
    cells = [
        Cell(rule.texts[0]),
        Cell(f"{rule.amount:.3g}", detail=_UNITS[rule.output]),
        Cell(f"{rule.fires:.0%}" if rule.fires >= 0.01 else "under 1%"),
        Cell(f"{-rule.r_squared_lost:+z.3f}"),
        worst if gained >= _NOTICEABLE else Cell("no change"),
    ]
    image = [Cell("", detail="its mirror image"), *[Cell("")] * 3]
    return [cells, *([Cell(text), *image] for text in rule.texts[1:])]


def _response(evidence: Evidence) -> str:
    response = evidence.response
    if not response.maps:
        return "<p>No rule responds to where a neighbour is.</p>"
    return (
        "<p>The animal is at the centre, and heads up. Each cell shows what a single neighbour "
        "there, heading the same way at the usual speed, adds to what the animal would do alone. "
        "It is the mean over real values of the other senses.</p>"
    ) + _figures(figure_html(plot_response(name, response), name, "") for name in response.maps)


def _film(evidence: Evidence) -> str:
    player = resources.files(__package__).joinpath("film.html").read_text(encoding="utf-8")
    clip = json.dumps(asdict(evidence.clip), separators=(",", ":"))
    return player.replace("COLOURS", json.dumps(COLOURS)).replace("CLIP", clip)


def _distributions(evidence: Evidence) -> str:
    table = TextTable.of_figures(
        "Hellinger distances from the held-out tracks",
        f"0 is for equal histograms of {BINS} bins, and 1 for those that do not overlap. Real "
        "against real compares the fitted tracks with the held-out ones. With no rules, animals "
        "draw real turns and changes of speed at random, given their speed. A measure counts as "
        f"reproduced within {TOLERANCE} of real against real.",
        ["measure", "the rules", "real against real", "no rules", "reproduced", "tuned on"],
        [
            [
                Cell(TITLES[name]),
                *(Cell(f"{each:.2f}", shade=min(each / 0.5, 1)) for each in distribution.distances),
                Cell("no", strong=True) if name in evidence.failing else Cell("yes"),
                Cell("yes" if name in FITTED and evidence.rounds else "no"),
            ]
            for name, distribution in evidence.distributions.items()
        ],
    )
    return table.to_html() + _figures(
        figure_html(plot_distribution(TITLES[name], each), name, "")
        for name, each in evidence.distributions.items()
    )


def _method(evidence: Evidence) -> str:
    tuning = (
        "If the animals kept company, the classic rules of attraction, repulsion and alignment "
        f"were added. All were then tuned and pruned for {counted(evidence.rounds, 'round')} on "
        "free runs, which gives up some of a step's prediction for the right distributions."
    )
    bounces = " The animals bounce off walls, so steps within reach of one were not fitted."
    return f"""<p>Rules were chosen one by one, by how well they predict the next step. A rule on
other animals had to do better than it does among animals that were filmed at other times.
{tuning if evidence.rounds else "They were not tuned on free runs."} What they leave unexplained is
drawn from the real residuals. Left out: {counted(evidence.jumps, "jump")}, and
{counted(evidence.outside, "point")} outside the arena.{bounces * evidence.bounces}</p>
<p>The rules describe these tracks, at this frame rate. Other rules may describe them as well, and
only an experiment can show what an animal perceives. Left and right are those of axes whose y
points up; in a film whose y points down, they are exchanged.</p>"""
