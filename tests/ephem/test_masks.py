"""The keys `mask` and `mask_deg`, and the files that a mask may come from."""

import json
import re

import numpy as np
import pytest

import jcpd
from jcpd.ephem.loading import load_scenario
from jcpd.ephem.mask_file import read_mask
from jcpd.ephem.stage import ephemeris
from jcpd.network import site_axes
from jcpd.network.formats import build_header
from jcpd.network.moon_axes import moon_orientation
from jcpd.studies.sweep.tasks import Parcel
from jcpd.text.clock import J2000_UTC
from support import ephemeris_of, header_fields, header_of, node_of

pytestmark = pytest.mark.filterwarnings("error::jcpd.JcpdWarning")

MASK = ((0, 2.5), (45.125, 10), (200, -1.25))
ROWS = "0 2.5\n45.125\t10\n  200.0   -1.25e+000\n"
STK = (
    "stk.v.11.0\n# a note\nBEGIN AzElMask\nNumberOfPoints 3\n"
    f"BEGIN AzElMaskData\n{ROWS}END AzElMaskData\nEND AzElMask\n"
)
FULL_MASK = (
    "FullMask\nNumPoints\t3\nMaxRange\t1.6e+005\nInterpolationOrder\t1\nLatitude\t-7.2e+001\n"
    "MeasureAzOnSurface Yes\nBegin AzElMaskData\n\n"
    "0\t2.5\t 2\n1\t30\n2.5\t80\n\n45.125\t10\t 0\n200\t-1.25\t 1\n-1.25\t9\n"
)
STATION = {"latitude_deg": 40, "longitude_deg": -4}
SITE = {"orbit": "surface", "latitude_deg": -90, "longitude_deg": 222}
RELAY = {"duration": "6min", "lp.L1": {"orbit": "libration", "point": "L1"}}


def read(folder, text):
    (folder / "mask").write_text(text, encoding="utf-8")
    return read_mask(folder / "mask")


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        STK,
        STK.upper(),
        FULL_MASK,
        f"$ Elevation, by azimuth\n   AzimuthElevationAngles \n{ROWS}",
        "A title\nElevationAzimuthAngles\n2.5 0\n$ a hill\n10 45.125\n-1.25 200\n",
        "0,2.5\n45.125, 10 # a hill\n200,-1.25,\n",
        "sep=,\n0,2.5\n45.125,10\n200,-1.25\n",
        "0 2,5\n45,125 10\n200 -1,25\n",
        "0, 2.5\n45.125, 10\n200, \N{MINUS SIGN}1.25\n",
        "sep=;\nAzimuth and elevation;\nHeight;810;812\n"
        "Elevation (°);Azimuth (°)\n2,5;0\n10;45,125\n;\n-1,25;200\n",
        'site,az,minElevation,altitude_m\n,deg,deg,\nA,0,"2,5",1\nA,"45,125",10,1\nA,200,"-1,25",\n',
        "Azimuth [deg]   Horizon (deg)\n-------\n0° 2.5°\n45.125° 10°\n200° -1.25°\n",
        "# elevation_deg,azimuth_deg\n2.5 0\n10 45.125\n-1.25 200\n",
        f"# Elevation of the hills, azimuth from north\n{ROWS}",
    ],
)
def test_every_form_gives_the_same_rows(tmp_path, text):
    assert read(tmp_path, text) == MASK


@pytest.mark.parametrize(
    "rows", [[(0, 1)], [(-180, 1), (0, 1), (0, 90), (180, 2)], [(-2, 0), (0, 40), (2, 0)]], ids=str
)
def test_one_row_a_step_and_a_mast_at_north_are_masks(tmp_path, rows):
    assert read(tmp_path, "".join(f"{a},{b}\n" for a, b in rows)) == tuple(rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("az,el\n0,1\n\n90,2\n80,3\n", "line 5: the azimuth 80 comes after 90"),
        ("0 0.1\n3.14 0.2\n", "line 2: the azimuths end at 3.14, so they look like radians"),
        ("0 5\n3.14 12\n6.28 5\n", "line 3: the azimuths end at 6.28, so they look like radians"),
        ("az,el_rad\n0,0.1\n90,0.2\n", "line 1: expected angles in degrees, not 'el_rad'"),
        (STK.replace("\t10", "\t90.5"), "line 7: expected an elevation from -90 to 90 degrees, not 90.5"),
        ("-90 1\n300 1\n", "line 2: the azimuth 300 is over a turn past -90"),
        ("0 1\n400 1\n", "line 2: expected an azimuth from -360 to 360"),
        ("az,el\n0,1\n90,nan\n", "line 3: expected a number for the elevation"),
        ("az,el\n#DIV/0!,1\n90,2\n", "line 2: expected a number for the azimuth, not '#DIV/0!'"),
        ("0 1\n#N/A 5\n90 2\n", "line 2: expected two numbers"),
        ("az,el\n0,1\n90,2,5\n", "line 3: expected 2 cells (az, el)"),
        ("1,0,5\n2,90,5\n", "line 1: expected 2 cells"),
        ("zenith,azimuth\n80,0\n85,90\n", "line 1: expected two numbers, or the headings"),
        ("az,el_low,el_high\n0,1,2\n", "line 1: the columns 'el_low' and 'el_high' could each be meant"),
        ("0,1\n90,2\naz,el\n100,1\n", "line 3: expected two numbers"),
        (f"ClockConeAngles\n{ROWS}", "line 1: ClockConeAngles outlines a sensor's field of view"),
        (STK.replace("Points 3", "Points 4"), "line 4: this line announces 4 points, but the file has 3"),
        (
            STK.replace("# a note", "CoordinateAxes BodyAxes"),
            "line 2: 'CoordinateAxes BodyAxes' is not supported",
        ),
        (STK[: STK.index("5e+000")], "line 8: the file is cut short"),
        ("# nothing\n", "line 1: the file is cut short"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(jcpd.JcpdError, match=re.escape(f"mask, {message}")):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("mask = [[0, 1], [90, 91]]", "row 2: expected an elevation from -90 to 90"),
        ("mask = [0, 5]", "row 1: expected [azimuth_deg, elevation_deg], not 0"),
        ("mask = []", "the mask is empty"),
        ("mask = 5", "one elevation is 'mask_deg'"),
        ("mask = 'none.aem'", "there is no file"),
    ],
)
def test_a_fault_in_the_scenario_is_named_with_its_line(tmp_path, keys, message):
    path = tmp_path / "s.toml"
    path.write_text(
        f"epoch = 2026-01-01\nduration = '6min'\n[station.S]\nlatitude_deg = 1\nlongitude_deg = 2\n{keys}\n"
    )
    with pytest.raises(jcpd.JcpdError, match=rf"line 6: station\.S\.mask: .*{re.escape(message)}"):
        jcpd.make_ephemeris(path)


def test_a_bad_mask_in_a_stored_header_is_refused():
    nodes = {"S": {"role": "station", "mask": [[90, 1], [0, 1]]}}
    with pytest.raises(jcpd.JcpdError, match="mask: row 2: the azimuth 0 comes after 90"):
        build_header(header_fields("topology", nodes, format=3, link_kinds=[]), "x")


def test_defaults_give_way_to_a_mask_and_followers_share_a_sites(tmp_path):
    groups = {
        "station.Plain": STATION,
        "station.Low": STATION | {"mask_deg": -1},
        "station.Both": STATION | {"mask": MASK, "cone_deg": 80},
        "user.Flat": SITE,
        "user.Rim": SITE | {"mask": MASK},
        "user.Rover": {"orbit": "follow", "of": "Rim"},
        "user.Van": {"orbit": "follow", "of": "Low"},
    }
    table, rows = ephemeris_of(tmp_path, groups | RELAY), list(map(list, MASK))
    names = [key.split(".")[1] for key in groups]
    assert [[node_of(table, name)[key] for key in ("cone_deg", "mask_deg", "mask")] for name in names] == [
        [85, None, None],
        [180, -1, None],
        [80, None, rows],
        [180, 5, None],
        [180, None, rows],
        [180, None, rows],
        [180, None, None],
    ]
    with pytest.raises(jcpd.JcpdError, match="a follower has its leader's"):
        ephemeris_of(tmp_path, groups | {"user.Rover.mask": MASK})


def test_a_mask_file_is_hashed_and_travels_to_a_worker(tmp_path):
    (tmp_path / "hills.aem").write_text(STK)
    overrides = RELAY | {"station.S": STATION | {"mask": "hills.aem"}}
    before = header_of(ephemeris_of(tmp_path, overrides))
    parcel = Parcel.packed(load_scenario(tmp_path / "scenario.toml", overrides))
    (tmp_path / "hills.aem").write_text("0 1\n")
    assert header_of(ephemeris_of(tmp_path, overrides))["history"] != before["history"]
    assert "hills" not in json.dumps(before)
    with parcel.opened() as scenario:
        assert ephemeris(scenario).header.nodes[1].mask == MASK


def lander(folder, x_km, y_km, speed_km_s=0):
    rows = "".join(
        f"2024-03-01T00:0{at}:00 {x_km + 60 * at * speed_km_s} {y_km} -1737.4 {speed_km_s} 0 0\n"
        for at in range(8)
    )
    heading = "OBJECT_NAME = X\nCENTER_NAME = MOON\nREF_FRAME = MOON_ME\nTIME_SYSTEM = UTC\n"
    (folder / "x.oem").write_text(f"CCSDS_OEM_VERS = 2.0\nMETA_START\n{heading}META_STOP\n{rows}")
    return node_of(ephemeris_of(folder, RELAY | {"user.X": {"file": "x.oem", "mask": MASK}}), "X")


def test_a_node_from_a_file_near_the_pole_has_a_north_or_is_told(tmp_path):
    assert lander(tmp_path, -0.05, 0.05)["mask_longitude_deg"] == pytest.approx(135, abs=1e-3)
    with pytest.raises(jcpd.JcpdError, match="cannot say which way north is"):
        lander(tmp_path, 0, 0)
    with pytest.warns(jcpd.JcpdWarning, match="its mask may be turned by up to 30°"):
        assert lander(tmp_path, 0.31, 0, 1e-4)["mask_longitude_deg"] is None


@pytest.mark.parametrize("off_km", [(0, 0), (0.15, 0), (-0.1, 0.1)])
def test_north_at_the_pole_is_along_the_sites_meridian_wherever_kernels_put_it(off_km):
    fixed = moon_orientation(np.zeros(1)).mean_earth[0]
    place_km = np.array([[*off_km, -1_737.4]]) @ fixed
    east, north, _ = site_axes.on_moon(J2000_UTC, np.zeros(1), place_km, np.array([90.0]))[0] @ fixed.T
    assert [*east, *north] == pytest.approx([-1, 0, 0, 0, 1, 0], abs=1e-4)
