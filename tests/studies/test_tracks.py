import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import essaim
from essaim import EssaimError, Tracks, read_tracks

NAN = np.nan
#: The second animal comes late, and nobody is seen in the third frame.
POSITIONS = np.array(
    [
        [(1.5, 2), (NAN, NAN)],
        [(2.5, 3), (10, 20.25)],
        [(NAN, NAN), (NAN, NAN)],
        [(4.5, 5), (12, 22.25)],
        [(5.5, 6), (13, 23.25)],
    ]
)
LONG = "0,1,1.5,2\n1,1,2.5,3\n1,2,10,20.25\n3,1,4.5,5\n3,2,12,22.25\n4,1,5.5,6\n4,2,13,23.25\n"
WIDE = "1.5,2,,\n2.5,3,10,20.25\n,,,\n4.5,5,12,22.25\n5.5,6,13,23.25\n"
POSES = (
    "0,1.5,2,1,700,700,0.01\n1,2.5,3,1,10,20.25,0.9\n2,,,,,,\n"
    "3,4.5,5,1,12,22.25,1\n4,5.5,6,1,13,23.25,1\n"
)
COORDS = "coords,x,y,likelihood,x,y,likelihood\n"


def rewritten(text, change):
    return "".join(",".join(map(str, change(*row.split(",")))) + "\n" for row in text.split())


def read(tmp_path, text, **choices):
    (tmp_path / "tracks.csv").write_text(text, encoding="utf-8")
    return read_tracks(tmp_path / "tracks.csv", **choices)


LAYOUTS = {
    "long": ("frame,id,x,y\n" + LONG, {}),
    "long, in any order and case": (
        "Y (px),Track ID,X (px),FRAME\n"
        + "".join(reversed(rewritten(LONG, lambda t, i, x, y: (y, i, x, t)).splitlines(True))),
        {},
    ),
    "rounded times": (
        "time,id,x,y\n" + rewritten(LONG, lambda t, *rest: (round(7 + int(t) / 30, 3), *rest)),
        {},
    ),
    "every fifth frame": (
        "frame,id,x,y\n" + rewritten(LONG, lambda t, *rest: (100 + 5 * int(t), *rest)),
        {},
    ),
    "TrackMate's spot ids beside track ids": (
        "ID,FRAME,TRACK_ID,POSITION_X,POSITION_Y\n" + rewritten(LONG, lambda *r: (r[2], *r)),
        {},
    ),
    "velocities beside positions": (
        "frame,id,x,y,vel_x,vel_y\n" + rewritten(LONG, lambda *row: (*row, 9, 9)),
        {},
    ),
    "a European spreadsheet": (
        "Fish, x and y\n\n" + f"frame,id,x,y\n{LONG}".replace(",", ";").replace(".", ","),
        {},
    ),
    "named columns": (
        "Bild,Tier,links,oben\n" + LONG,
        {"columns": {"frame": "bild", "id": "Tier", "x": "links", "y": "oben"}},
    ),
    "no header": (LONG, {"columns": ["frame", "id", "x", "y"]}),
    "numpy's header": ("# frame id x y\n" + LONG.replace(",", " "), {}),
    "wide, with a row of empty cells": ("x1,y1,x2,y2\n" + WIDE, {}),
    "wide, with a spreadsheet's errors": ("x1,y1,x2,y2\n" + WIDE.replace(",,,", "#N/A,#N/A,,"), {}),
    "wide, in any order": ("y2,x2,y1,x1\n" + rewritten(WIDE, lambda *row: row[::-1]), {}),
    "a no-break space in a name": (
        "frame,id,x,y\n"
        + rewritten(LONG, lambda t, i, *p: (t, f"fish {i}", *p)).replace(" ", "\u00a0", 1),
        {},
    ),
    "wide, by name": ("ann_x,ann_y,bo_x,bo_y\n" + WIDE, {"animals": ["ann", "bo"]}),
    "wide, with pandas's index and a missing row": (
        ",x_0,y_0,x_1,y_1\n0,1.5,2,,\n1,2.5,3,10,20.25\n3,4.5,5,12,22.25\n4,5.5,6,13,23.25\n",
        {},
    ),
    "idTracker": (
        "X1\tY1\tProbId1\tX2\tY2\tProbId2\t\n"
        + rewritten(WIDE, lambda *r: [c or "NaN" for c in (*r[:2], "-1", *r[2:], "0.3")]).replace(
            ",", "\t"
        ),
        {},
    ),
    "DeepLabCut": (
        f"scorer{',net' * 6}\nbodyparts{',fish1' * 3}{',fish2' * 3}\n{COORDS}{POSES}",
        {},
    ),
    "DeepLabCut for several animals": (
        f"scorer{',net' * 6}\nindividuals{',ann' * 3}{',bo' * 3}\nbodyparts{',head' * 6}\n"
        f"{COORDS}{POSES}",
        {},
    ),
}


@pytest.mark.parametrize(("text", "choices"), LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_tracks(tmp_path, text, choices):
    np.testing.assert_array_equal(read(tmp_path, text, **choices).positions, POSITIONS)


def test_arrays_and_data_frames_give_the_same_tracks(tmp_path):
    np.save(tmp_path / "tracks.npy", POSITIONS)
    long = Tracks(POSITIONS).to_pandas()
    wide = pd.DataFrame(POSITIONS.reshape(5, 4), columns=["x1", "y1", "x2", "y2"])
    read(tmp_path, LAYOUTS["DeepLabCut"][0])
    poses = pd.read_csv(tmp_path / "tracks.csv", header=[0, 1, 2], index_col=0)
    timed = long.assign(frame=pd.Timestamp("2020") + pd.to_timedelta(40 * long["frame"], "ms"))
    tables = [long, long.set_index(["frame", "id"]), wide, wide.dropna(how="all"), poses, timed]
    tables += [long.convert_dtypes(), long.to_dict("list"), np.ma.masked_invalid(POSITIONS)]
    for tracks in [read_tracks(tmp_path / "tracks.npy"), *map(Tracks, tables)]:
        np.testing.assert_array_equal(tracks.positions, POSITIONS)


def test_the_records_of_a_simulation_are_tracks(tmp_path):
    arena, file = essaim.Arena([(0, 5)] * 2), tmp_path / "run.trajectory"
    sim = essaim.Simulation(
        arena, "vicsek", options={"size": 3}, measures="position", trajectory=file, seed=1
    )
    seen = [sim.step().swarms[0]["position"].copy() for _ in range(4)]
    sim.records.to_csv(tmp_path / "run.csv", agents="vicsek")
    for tracks in Tracks(sim.records), read_tracks(file), read_tracks(tmp_path / "run.csv"):
        np.testing.assert_array_equal(tracks.positions, seen)


@given(arrays(float, (6, 3, 2), elements=st.floats(-1e6, 1e6) | st.just(NAN)))
def test_tracks_survive_a_file(tmp_path_factory, positions):
    positions[[0, 1, -1]] = 1.0
    file = tmp_path_factory.getbasetemp() / "written.csv"
    Tracks(positions).to_csv(file)
    np.testing.assert_array_equal(read_tracks(file).positions, Tracks(positions).positions)


def test_no_step_crosses_a_gap():
    vectors, jumps = Tracks(POSITIONS).steps()
    assert np.argwhere(np.isfinite(vectors[..., 0])).tolist() == [[1, 0], [4, 0], [4, 1]]
    assert jumps == 0


def test_swapped_identities_are_left_out_and_counted_and_a_dash_is_kept():
    lengths = np.ones(60)
    lengths[10:15] = 8
    one = np.column_stack([np.cumsum(lengths), np.zeros(60)])
    positions = np.stack([one, one + np.array([0, 30])], axis=1)
    positions[40:] = positions[40:, ::-1]
    vectors, jumps = Tracks(positions).steps()
    assert jumps == 2
    assert np.flatnonzero(np.isnan(vectors[:, 0, 0])).tolist() == [0, 40]
    assert "2 jumps left out" in repr(Tracks(positions))


def test_a_step_across_a_periodic_edge_is_no_jump():
    positions = np.column_stack([np.arange(30.0) % 20, np.zeros(30)])
    assert Tracks(positions).steps().jumps == 1
    assert (Tracks(positions).steps(period=20).vectors[1:, 0] == (1, 0)).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (LONG, r'columns=\["frame"'),
        ("frame,tag,x,y\n" + LONG, "line 3 and line 4 put one animal in two places in frame 1"),
        ("image,id,x,y\n" + LONG, "no column of frames"),
        ("frame,id,x,y\n0,1,2,3\n,1,2,4\n", "line 3 has a position and no frame"),
        ("frame,id,x,y\n0,1,2,3\n1,,2,4\n", "line 3 has a position and no animal"),
        ("frame,id,x,y\n0,1,2,3\n1,1,two,4\n", 'line 3: x is "two"'),
        ("t,x,y\n0,1,1\n0.1,1,1\n0.2,1,1\n0.37,1,1\n0.62,1,1\n", "evenly spaced"),
        ("frame,x,y\n0,1,1\n1,1,1\n1e15,1,1\n", "would take"),
        ("frame;id;x;y\n0;1;1.234;5\n", "may be 1.234 or 1234"),
        ("head_x,head_y,tail_x,tail_y\n" + WIDE, "may be animals, or parts of one"),
        ("frame,id,x1,y1,x2,y2\n0,1,2,3,4,5\n", "choose one with part"),
        ("x,y,x,y\n" + WIDE, "two columns hold x"),
        ("x1,y1,x2,speed\n" + WIDE, "animal 2 has no column for y"),
        (f"bodyparts{',nose' * 3}{',tail' * 3}\n{COORDS}{POSES}", "nose and tail may be animals"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(EssaimError, match=f"tracks.csv.*{message}"):
        read(tmp_path, text)


def test_one_part_or_some_animals_can_be_chosen(tmp_path):
    poses = f"bodyparts{',nose' * 3}{',tail' * 3}\n{COORDS}{POSES}"
    np.testing.assert_array_equal(read(tmp_path, poses, part="nose").positions, POSITIONS[:, :1])
    unsure = read(tmp_path, poses, part="tail", least_likelihood=0)
    assert unsure.positions[0].tolist() == [[700, 700]]
    second = read(tmp_path, "frame,id,x,y\n" + LONG, animals=[2])
    np.testing.assert_array_equal(second.positions, POSITIONS[:, 1:])


def test_an_array_with_its_axes_exchanged_or_a_pickle_is_refused(tmp_path):
    walks = np.random.default_rng(0).normal(size=(4, 300, 2)).cumsum(axis=1)
    with pytest.raises(EssaimError, match="swapaxes"):
        Tracks(walks)
    np.save(tmp_path / "session.npy", {"trajectories": walks})
    with pytest.raises(EssaimError, match="pickle"):
        read_tracks(tmp_path / "session.npy")
