import sys
import zipfile

import jcpd
from support import ROOT, run


def test_the_wheel_has_every_file_of_the_package(tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if name.startswith("jcpd/")}
    files = (path for path in (ROOT / "stages").rglob("*.*") if path.suffix != ".pyc")
    assert packed == {path.relative_to(ROOT / "stages").as_posix() for path in files}


def test_the_public_names_stay():
    """A name may be added here, but never taken away."""
    functions = {
        "make_ephemeris",
        "make_topology",
        "make_plan",
        "measure_plan",
        "check_plan",
        "bound_plan",
        "repair_plan",
        "read_table",
        "write_table",
    }
    assert set(jcpd.__all__) == functions | {"JcpdError", "JcpdWarning", "__version__"}
    assert all(callable(getattr(jcpd, name)) for name in functions)
