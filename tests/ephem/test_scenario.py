import re

import pytest

import jcpd
from support import ROOT, SMALL, header_of, motion_of, names_of, node_of


def changed(tmp_path, old, new, encoding="utf-8"):
    assert old in SMALL.read_text()
    (tmp_path / "s.toml").write_text(SMALL.read_text().replace(old, new, 1), encoding)
    return jcpd.make_ephemeris(tmp_path / "s.toml")


def test_defaults_names_and_order(small):
    table = jcpd.read_table(small.ephemeris)
    header = header_of(table)
    assert header["timing"] == {"state_s": 360, "long_slot_s": 9, "short_slot_s": 3}
    assert header["ranging"] == {"gnss_interval": 19, "lp_interval": 20, "user_interval": 20}
    assert names_of(table)[8:] == ["MEO-09", "L4", "L5", "U-01", "U-02", "U-03", "Kashi", "Moon"]
    found = [
        (node_of(table, name)["cone_deg"], node_of(table, name)["links"])
        for name in ("MEO-01", "L4", "U-01", "Kashi")
    ]
    assert found == [(60, 20), (75, 5), (180, 4), (85, None)]
    assert motion_of(table)[0].tolist() == list(range(0, 1_441, 60))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(
            ("2026-01-01T00:00:00Z", epoch)
            for epoch in ("2026-01-01", "2026-01-01T08:00:00+08:00", '"1 Jan 2026"')
        ),
        *(('"24min"', duration) for duration in ("1440", '"0.4 Hours"', '"PT24M"', "00:24:00")),
        ('orbit = "walker"', 'Orbit = " WALKER "'),
        ("[lp.L4]", "[LP.L4]\n"),
        ('point = "L5"', 'point\xa0=\xa0"l5"'),
        ("count = 3", 'COUNT = "3"'),
    ],
)
def test_other_spellings_give_the_same_file(tmp_path, small, old, new):
    assert changed(tmp_path, old, new, "utf-16").equals(jcpd.read_table(small.ephemeris), check_metadata=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("altitude_km", "altitude", "line 9: gnss.MEO.altitude: unknown key; did you mean 'altitude_km'?"),
        ("duration", "durration", "line 4: durration: unknown key; did you mean 'duration'?"),
        ("[station.", "[stations.", "did you mean 'station'?"),
        ('"walker"', '"waker"', "line 7: gnss.MEO.orbit: unknown orbit 'waker'; did you mean 'walker'?"),
        ('orbit = "walker"', 'orbti = "walker"', "did you mean 'orbit'?"),
        ("21528", '"high"', "line 9: gnss.MEO.altitude_km: expected a number, not 'high'"),
        ("21528", "nan", "finite"),
        ("21528", "true", "true or false is not a value"),
        ("inclination_deg = 55\n", "", "line 6: gnss.MEO.inclination_deg: this key is required"),
        ("9/3/1", "10/3/1", "planes that divide"),
        ('"24min"', "24min", "line 4: 'duration = 24min' is not valid TOML"),
        ('"24min"', '"25min"', "1500 s is not a whole number of states"),
        ("2026-01-01T00:00:00Z", '"02/03/2026"', "could be 2026-02-03 or 2026-03-02"),
        ('["L4", "L5"]', '["L4", "L55"]', "there is no node 'L55'; did you mean 'L5'?"),
        ("[station.Kashi]", "[station.L4]", "the name 'L4' is already taken"),
        ("[station.Kashi]", "[station.Moon]", "the Moon itself"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(jcpd.JcpdError, match=re.escape(message)):
        changed(tmp_path, old, new)


def test_followers_of_a_group_of_a_follower_and_of_each_other():
    extra = {"user.A": {"orbit": "follow", "of": "B-02"}, "user.B": {"orbit": "follow", "of": "MEO"}}
    table = jcpd.make_ephemeris(SMALL, extra)
    assert (motion_of(table, "A")[1] == motion_of(table, "MEO-02")[1]).all()
    assert len(names_of(table, "user")) == 3 + 1 + 9
    with pytest.raises(jcpd.JcpdError, match="in a circle"):
        jcpd.make_ephemeris(SMALL, extra | {"user.B.of": "A"})


def test_a_step_that_does_not_divide_the_plan_still_reaches_its_end():
    assert motion_of(jcpd.make_ephemeris(SMALL, {"step": "500s"}))[0].tolist() == [0, 500, 1_000, 1_440]


@pytest.mark.filterwarnings("error::jcpd.JcpdWarning")
def test_outages_take_nodes_and_stations_out_of_the_states_that_they_touch():
    overrides = {
        "station.Kashi.outages": [["2026-01-01T00:06:00Z", "12min"]],
        "outages": [{"node": "MEO-0[12]", "start": "17min"}, {"node": "L5"}],
    }
    table = jcpd.make_ephemeris(SMALL, overrides, strict=True)
    absent = {name: node_of(table, name)["absent"] for name in ("Kashi", "MEO-02", "MEO-03", "L5", "U-02")}
    assert absent == {
        "Kashi": [[360, 720]],
        "MEO-02": [[1_020, 1_440]],
        "MEO-03": [],
        "L5": [[0, 1_440]],
        "U-02": [],
    }
    rows = jcpd.make_topology(table).to_pylist()
    seen = {name: {row["state"] for row in rows if name in (row["a"], row["b"])} for name in absent}
    assert seen == {
        "Kashi": {0, 2, 3},
        "MEO-02": {0, 1},
        "MEO-03": {0, 1, 2, 3},
        "L5": set(),
        "U-02": {0, 1, 2, 3},
    }
    with pytest.raises(jcpd.JcpdError, match="did you mean 'Kashi'"):
        jcpd.make_ephemeris(SMALL, {"outages": [{"node": "Kashy"}]})


def test_the_header_holds_hashes_and_no_path():
    table = jcpd.make_ephemeris(ROOT / "sample_data" / "files.toml")
    assert len(header_of(table)["history"][0]["hashes"]) == 4
    assert b"orbits/" not in table.schema.metadata[b"jcpd"]
    assert names_of(table, "gnss") == ["C20", "C21", "C22", "C23", "C24", "DEMO 1", "DEMO 3"]
