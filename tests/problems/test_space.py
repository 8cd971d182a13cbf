import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds
from scipy.stats import chisquare

from essaim.problems import (
    Boolean,
    Choice,
    Integer,
    Permutation,
    Problem,
    ProblemError,
    Real,
    Space,
    Stepped,
)


def ordered(numbers):
    return st.tuples(numbers, numbers).map(sorted)


variables = st.one_of(
    ordered(st.floats(-1e300, 1e300)).map(lambda pair: Real(*pair)),
    ordered(st.floats(1e-300, 1e300)).map(lambda pair: Real(*pair, log=True)),
    ordered(st.integers(-(2**51), 2**51)).map(lambda pair: Integer(*pair)),
    ordered(st.integers(1, 10**9)).map(lambda pair: Integer(*pair, log=True)),
    st.builds(
        lambda pair, step: Stepped(*pair, step),
        ordered(st.floats(-1e3, 1e3)),
        st.sampled_from([0.1, 0.0625, 1 / 3, 7]) | st.floats(1e-6, 1e3),
    ),
    st.just(Boolean()),
    st.lists(st.integers(-9, 9) | st.floats(-9, 9), min_size=1, unique=True).map(Choice),
    st.lists(st.text(max_size=3) | st.none(), min_size=1, unique=True).map(Choice),
    st.just(Choice([(8,), (8, 8), {"depth": 2}])),
    st.integers(1, 6).map(Permutation),
    st.just(Permutation(["cut", "drill", "paint"])),
)
lists = st.lists(variables, min_size=1, max_size=5)
spaces = (lists | lists.map(lambda vs: {f"v{i}": v for i, v in enumerate(vs)})).map(Space)


def scattered(space, count, seed=0):
    shares = np.random.default_rng(seed).random((count, len(space.lower)))
    return space.lower + shares * (space.upper - space.lower)


def awkward(space):
    strays = np.outer([np.nan, np.inf, -np.inf], np.ones_like(space.lower))
    return np.vstack([scattered(space, 4), space.lower, space.upper, strays])


@given(spaces)
def test_the_box_is_one_that_agents_can_move_in(space):
    for ends in (space.lower, space.upper, space.steps):
        assert ends.dtype == np.float64 and ends.flags.c_contiguous and ends.ndim == 1
    assert len(space.lower) and (space.lower < space.upper).all()
    assert len(set(space.labels)) == space.dimensions


@given(spaces)
def test_any_position_decodes_to_a_valid_argument(space):
    points = space.decode(awkward(space))
    assert ((space.bounds[:, 0] <= points) & (points <= space.bounds[:, 1])).all()
    for point in points:
        assert np.array_equal(space.parse(space.argument(point)), [point])
    assert np.array_equal(space.parse([space.argument(point) for point in points]), points)


@given(spaces)
def test_encoding_undoes_decoding(space):
    points = space.decode(awkward(space))
    positions = space.encode(points)
    assert ((space.lower <= positions) & (positions <= space.upper)).all()
    inexact = any(isinstance(v, Real) and v.log for v in space.variables)
    np.testing.assert_allclose(space.decode(positions), points, rtol=1e-12 * inexact)


@given(spaces)
def test_a_batch_holds_the_same_arguments(space):
    points = space.decode(scattered(space, 3))
    batch = space.arguments(points)
    for row, point in enumerate(points):
        one = {name: batch[name][row] for name in batch} if space.names else batch[row]
        assert np.array_equal(space.parse(one), [point])


@given(spaces)
def test_a_description_survives_json(space):
    again = Space.from_description(json.loads(json.dumps(space.describe(), allow_nan=False)))
    assert again.describe() == space.describe()
    assert np.array_equal(again.decode(awkward(space)), space.decode(awkward(space)))


junk = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=2),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=6,
)


@given(spaces, junk)
def test_junk_is_read_or_refused_with_our_error(space, thing):
    for read in (Space, space.parse, Space.from_description, lambda x: Space(space, x)):
        try:
            read(thing)
        except ProblemError as error:
            assert str(error)


def test_objects_are_described_without_addresses():
    space = Space([Choice([lambda: 1, lambda: 2, object()])])
    assert "0x" not in json.dumps(space.describe())
    assert Space.from_description(space.describe()) == space


@pytest.mark.parametrize(
    "bounds",
    [
        [(0, 1), (-2, 5), (3, 4)],
        np.array([[0, 1], [-2, 5], [3, 4]]),
        Bounds([0, -2, 3], [1, 5, 4]),
        [Real(0, 1), [-2, 5], np.array([3, 4])],
        zip([0, -2, 3], [1, 5, 4], strict=True),
    ],
)
def test_every_form_of_bounds_gives_the_same_plain_box(bounds):
    space = Space(bounds)
    assert space.plain and space.count is None and space.kinds == {"real"}
    assert (space.lower.tolist(), space.upper.tolist()) == ([0, -2, 3], [1, 5, 4])
    positions = scattered(space, 5)
    assert np.array_equal(space.decode(positions), positions)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([(0, 1), (5, 1)], "x1.*wrong way round"),
        ({"gain": (0, math.inf)}, "gain.*finite"),
        ([(0, None)], "x0.*finite"),
        ([(math.nan, 1)], "x0.*finite"),
        (Bounds([0, 0], np.inf), "x0.*finite"),
        ([(-1e308, 1e308)], "x0.*overflows"),
        ([(0, 0, 0), (1, 1, 1)], r"zip\(lows, highs\)"),
        (np.zeros((2, 5)), r"zip\(lows, highs\)"),
        ((-5, 5), "lone pair"),
        ({"layers": range(1, 3)}, "layers.*Integer"),
        ({"shape": ["tanh", "relu"]}, "shape.*Choice"),
        ({"size": [500, 1000, 2000]}, "size.*Choice"),
        ({1: (0, 1)}, "name must be text"),
        ([], "empty"),
        (None, "pair or variable"),
    ],
)
def test_bad_bounds_are_refused_by_name(bounds, message):
    with pytest.raises(ProblemError, match=message):
        Space(bounds)


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        (Real, (0, 1, True), "above 0"),
        (Integer, (0.5, 3), "whole"),
        (Integer, (0, 2**60), "within"),
        (Stepped, (0, 1, 0), "above 0"),
        (Stepped, (0, 1, 1e-300), "too fine"),
        (Choice, ([],), "empty"),
        (Choice, ("abc",), "list"),
        (Choice, ({"a", "b"},), "list"),
        (Choice, ([1, 2, 1.0],), "differ"),
        (Choice, ([[1], [1]],), "differ"),
        (Permutation, (0,), "orders 1 to"),
        (Permutation, (10**12,), "orders 1 to"),
    ],
)
def test_bad_variables_are_refused(kind, settings, message):
    with pytest.raises(ProblemError, match=message):
        kind(*settings)


def test_equal_bounds_pin_a_variable():
    space = Space([(0, 1), (3, 3), (0, 2)])
    assert space.decode(np.array([[0.5, 1.5]])).tolist() == [[0.5, 3, 1.5]]
    frozen = Space([(3, 3), Integer(4, 4)])
    assert len(frozen.lower) == frozen.count == 1
    assert frozen.decode(np.array([[0.2]])).tolist() == [[3, 4]]


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Integer(3, 10), range(3, 11)),
        (Stepped(0, 0.35, 0.1), [0, 0.1, 0.2, 0.3]),
        (Stepped(0.1, 0.3, 0.1), [0.1, 0.2, 0.3]),
        (Stepped(0, 1, 1 / 3), [0, 1 / 3, 2 / 3, 1]),
        (Boolean(), [0, 1]),
        (Choice([2000, 500, 1000]), [500, 1000, 2000]),
        (Permutation(3), [0, 1, 2]),
    ],
)
def test_end_values_are_as_likely_as_the_others(variable, values):
    space = Space(variable)
    met, counts = np.unique(space.decode(scattered(space, 6000))[:, 0], return_counts=True)
    assert met.tolist() == list(values)
    assert chisquare(counts).pvalue > 1e-3


def test_a_log_scale_gives_each_decade_its_share_and_reaches_its_bounds():
    space = Space([Real(1e-5, 0.1, log=True), Integer(1, 10_000, log=True)])
    points = space.decode(scattered(space, 6000))
    assert chisquare(np.histogram(np.log10(points[:, 0]), 4, (-5, -1))[0]).pvalue > 1e-3
    assert 50 < np.median(points[:, 1]) < 100
    assert np.array_equal(space.decode(np.array([space.lower, space.upper])).T, space.bounds)


def test_the_objective_gets_python_types_by_name():
    space = Space(
        {
            "rate": (0, 1),
            "units": Integer(3, 10),
            "size": Choice(np.array([500, 1000])),
            "shape": Choice(["tanh", "relu"]),
            "bias": Boolean(),
            "order": Permutation(3),
        }
    )
    argument = space.argument(space.decode(np.array([[0.5, 1.2, 1, 1, 0.9, 2, 0, 1]]))[0])
    assert repr(list(argument.values())) == "[0.5, 4, 1000, 'relu', True, [1, 2, 0]]"
    assert space.kinds == {"real", "integer", "choice", "boolean", "permutation"}
    assert space.steps.tolist() == [0] + [1] * 7
    assert space.labels[-2:] == ("order[1]", "order[2]")


def test_arguments_without_names():
    assert Space([Integer(0, 3), Choice([5, 7])]).argument(np.array([1.0, 7])).dtype == float
    assert Space([(0, 1), Choice(["a", "b"])]).argument(np.array([0.5, 1])) == [0.5, "b"]
    tour = Space(Permutation(3)).argument(np.array([2.0, 0, 1]))
    assert tour.dtype == np.int64 and tour.tolist() == [2, 0, 1]
    assert Space(Permutation(["a", "b"])).argument(np.array([1.0, 0])) == ["b", "a"]


def test_counting_points():
    assert Space([Integer(3, 10), Boolean(), Permutation(4), (2, 2)]).count == 8 * 2 * 24


def test_integrality_keeps_to_whole_numbers_within_the_bounds():
    assert Space([(0.5, 3.7), (0, 1)], [True, False]).variables == (Integer(1, 3), Real(0, 1))
    assert Space([(0, 2)] * 3, True).count == 27
    with pytest.raises(ProblemError, match=r"x0.*no whole number"):
        Space([(0.2, 0.8)], [True])
    with pytest.raises(ProblemError, match="each of the 3"):
        Space([(0, 2)] * 3, [True, False])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"t": 2, "n": 3, "f": "a"}, "variable t: 2.0 is outside"),
        ({"t": 0.1, "n": 3, "f": "a"}, "variable t.*nearest is 0.125"),
        ({"t": 0, "n": 3.5, "f": "a"}, "variable n"),
        ({"t": 0, "n": math.nan, "f": "a"}, "variable n"),
        ({"t": 0, "n": 3, "f": "c"}, "variable f: 'c' is not one of"),
        ({"t": 0, "N": 3, "f": "a"}, "named 'N'; 'n' is missing"),
        ([[0, 3, "a"], [0, 11, "a"]], "point 1: variable n"),
        ([0, 3], "needs 3 values"),
    ],
)
def test_a_point_outside_the_space_is_refused_by_name(given, message):
    space = Space({"t": Stepped(0, 1, 0.0625), "n": Integer(3, 10), "f": Choice(["a", "b"])})
    with pytest.raises(ProblemError, match=message):
        space.parse(given)


def test_parsing_forgives_rounding_and_reads_one_dimension():
    assert Space([Stepped(0, 0.3, 0.1)]).parse(0.1 + 0.2).tolist() == [[0.3]]
    assert Space([(0, 5)]).parse([1, 2]).tolist() == [[1], [2]]
    with pytest.raises(ProblemError, match="once"):
        Space(Permutation(3)).parse([0, 1, 1])


def test_a_pandas_table_is_read_by_name():
    table = pytest.importorskip("pandas").DataFrame({"b": [1, 2], "a": [3, 4]})
    space = Space({"a": (0, 5), "b": (0, 5)})
    assert space.parse(table).tolist() == [[3, 1], [4, 2]]
    assert space.parse(table.iloc[1]).tolist() == [[4, 2]]


@pytest.mark.parametrize(
    ("bounds", "as_lows_and_highs"),
    [
        (([0, 0], [5, 9]), "[(0, 5), (0, 9)]"),
        ((np.array([0, 1]), np.array([5, 9])), "[(0, 5), (1, 9)]"),
        (([0, 1], [5, np.inf]), "[(0, 5), (1, inf)]"),
    ],
)
def test_lows_and_highs_of_two_variables_are_refused(bounds, as_lows_and_highs):
    with pytest.raises(ProblemError, match="read in two ways") as caught:
        Problem(sum, bounds, x0=[0, 6])
    assert f"(lows, highs), write {as_lows_and_highs}" in str(caught.value)


def test_pairs_of_two_variables_that_have_one_reading():
    assert Space([(0, 0), (5, 9)]).variables[0].pinned
    assert Space(([-5, 5], [-5, 5])).bounds.tolist() == [[-5, 5], [-5, 5]]
