import ast
import sys
import zipfile

import pytest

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


STAGES = ("ephem", "visibility", "schedule", "metrics")


def imports_of(folder):
    paths = list((ROOT / "stages" / "jcpd" / folder).rglob("*.py"))
    assert paths
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_text())))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    return {module.split(".")[1] for module in modules if module.startswith("jcpd.")}


@pytest.mark.parametrize(
    "folder",
    [*STAGES, "commands", *(f"tools/{name}" for name in ("check", "importing", "cat", "info", "export"))],
)
def test_no_stage_imports_another(folder):
    """This way the checker shares no logic with a scheduler. The report and the studies compose stages."""
    assert imports_of(folder) & {*STAGES, "studies", "tools"} <= {folder.split("/")[0]}


@pytest.mark.parametrize("folder", ["network", "arrow", "text"])
def test_what_the_stages_share_knows_nothing_of_them(folder):
    assert not imports_of(folder) & {*STAGES, "commands", "studies", "tools"}
