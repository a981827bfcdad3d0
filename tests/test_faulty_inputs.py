"""Small made-up inputs, each of a kind that is easily misread, with the right values. Positions are in km."""

import io
import warnings

import numpy as np
import polars
import pytest

import jcpd
from support import (
    ROOT,
    distances_km,
    ephemeris_of,
    load,
    motion_of,
    names_of,
    node_of,
    refusal,
    rows_of,
    run,
)

FOLDER = ROOT / "tests" / "fixtures" / "faults"


def read(folder, name, duration, epoch="2026-01-01T00:00", strict=True):
    """The ephemeris, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        groups = {"user.X": {"file": str(FOLDER / name)}}
        table = ephemeris_of(folder, groups, strict, epoch=epoch, duration=duration)
    return table, " ".join(str(one.message) for one in caught)


@pytest.mark.parametrize(
    ("name", "epoch", "duration", "t_s", "expected_km"),
    [
        ("close_rows.oem", "2024-03-01", "1h", 2_280, [26586.137, 8480.692, 0]),
        ("gcrs_label.sp3", "2026-01-01T00:54", "6min", 0, [12270, 0, 0]),
        ("minute60.sp3", "2026-01-01T00:54", "6min", 360, [-6762.606, 10238.153, 16.832]),
        ("bstar.tle", "2026-01-01", "1d", 86_400, [-4618.603, 2824.235, 4292.283]),
        ("tle_list.json", "2026-01-01", "6min", 0, [5823.838, 19783.993, 21220.048]),
        ("frame_TOD.oem", "2026-01-01", "6min", 0, [29999.39, -175.15, -76.10]),
    ],
)
def test_the_right_position(tmp_path, name, epoch, duration, t_s, expected_km):
    times_s, states = motion_of(read(tmp_path, name, duration, epoch)[0], "X")
    assert states[list(times_s).index(t_s), :3] == pytest.approx(expected_km, abs=0.01)


@pytest.mark.parametrize(("name", "duration"), [("perilune_2h.oem", "24h"), ("two_rows.oem", "6h")])
def test_rows_too_far_apart_are_told_with_the_time_and_the_size(tmp_path, name, duration):
    said = read(tmp_path, name, duration)[1]
    assert said.startswith("X: ")
    assert "2026-01-01T" in said
    assert " km" in said


def test_a_filler_of_nines_is_an_absence_and_spoils_nothing(tmp_path):
    table, _ = read(tmp_path, "nines.sp3", "2h", "2024-03-01", strict=False)
    radii_km = distances_km(motion_of(table, "X")[1], np.zeros(3))
    assert node_of(table, "X")["absent"]
    assert radii_km[np.isfinite(radii_km)] == pytest.approx(27_906, abs=0.1)


def test_objects_that_share_a_placeholder_stay_apart(tmp_path):
    assert len(names_of(read(tmp_path, "same_number.tle", "1h")[0], "user")) == 3


@pytest.mark.parametrize(
    ("name", "epoch", "cause"),
    [
        ("decayed.tle", "2026-01-13", "but the plan runs from"),
        ("headerless_horizons.csv", "2026-01-01", "centre.*frame.*units"),
        ("transfer_header.xsp", "2026-01-01", "transfer.*tobin"),
    ],
)
def test_what_cannot_be_used_is_named(tmp_path, name, epoch, cause):
    with pytest.raises(jcpd.JcpdError, match=cause):
        read(tmp_path, name, "6min", epoch)


def test_an_epoch_may_be_a_leap_second():
    ephemeris = jcpd.make_ephemeris("paper", {"epoch": "2016-12-31T23:59:60Z", "duration": "6min", "step": 1})
    later = jcpd.make_ephemeris("paper", {"epoch": "2017-01-01T00:00:00Z", "duration": "6min"})
    assert motion_of(ephemeris, "Moon")[1][1] == pytest.approx(motion_of(later, "Moon")[1][0], abs=1e-4)
    topology = jcpd.make_topology(ephemeris)
    assert jcpd.check_plan(jcpd.make_plan(topology), topology).num_rows == 0


def test_a_stored_file_of_polars(tmp_path):
    jcpd.write_table(jcpd.make_ephemeris("paper", {"duration": "6min"}), tmp_path / "like.arrow")
    table = FOLDER / "polars_topology.arrow"
    imported = run("jcpd-import", table, "--like", tmp_path / "like.arrow", "--kind", "topology").stdout
    assert load(imported).num_rows == 1_026
    assert "without a jcpd header" in refusal("jcpd-schedule", table)


@pytest.mark.parametrize("names", [polars.String, polars.Categorical, "enum"])
@pytest.mark.parametrize(
    "write",
    [
        lambda frame, sink: frame.write_ipc(sink),
        lambda frame, sink: frame.write_ipc(sink, compression="zstd"),
        lambda frame, sink: frame.write_ipc_stream(sink, compression="lz4"),
        lambda frame, sink: frame.write_parquet(sink),
    ],
)
def test_a_plan_comes_back_from_polars(names, write):
    like = ROOT / "tests" / "fixtures" / "format2" / "plan.arrow"
    frame, sink = polars.read_ipc(like.read_bytes()).cast({polars.Categorical: polars.String}), io.BytesIO()
    kind = polars.Enum(sorted({*frame["a"], *frame["b"], *frame["link"]})) if names == "enum" else names
    write(frame.cast(dict.fromkeys(("a", "b", "link"), kind)).reverse(), sink)
    imported = run("jcpd-import", "--like", like, "--kind", "plan", stdin=sink.getvalue()).stdout
    assert rows_of(load(imported)) == rows_of(load(like))
