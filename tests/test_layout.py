"""Who may import whom. Imports inside functions count too."""

import ast
import graphlib
import re

import pytest

from support import ROOT

SOURCE = ROOT / "stages"
FILES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(SOURCE.rglob("*.py"))
}
STAGES = ("ephem", "visibility", "schedule", "metrics")


def imports_of(path):
    found = set()
    for statement in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(statement, ast.Import):
            found |= {alias.name for alias in statement.names}
        elif isinstance(statement, ast.ImportFrom):
            assert statement.level == 0, f"{path} has a relative import"
            members = (f"{statement.module}.{alias.name}" for alias in statement.names)
            found |= {member if member in FILES else statement.module for member in members}
    return found & FILES.keys()


IMPORTS = {module: imports_of(path) for module, path in FILES.items()}
EDGES = [(module, imported) for module, all_imported in IMPORTS.items() for imported in sorted(all_imported)]


def package_of(module):
    return module.removeprefix("jcpd.").split(".")[0]


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(FILES)


def test_no_command_is_imported_from():
    assert [edge for edge in EDGES if edge[1].endswith(".cli")] == []


def packages_imported_by(folder):
    modules = [module for module in FILES if f"{module}.".startswith(f"jcpd.{folder}.")]
    assert modules
    return {package_of(imported) for module in modules for imported in IMPORTS[module]}


@pytest.mark.parametrize(
    "folder",
    [*STAGES, "commands", *(f"tools.{name}" for name in ("check", "importing", "cat", "info", "export"))],
)
def test_no_stage_imports_another(folder):
    """This way the checker shares no logic with a scheduler. The report and the studies compose stages."""
    assert packages_imported_by(folder) & {*STAGES, "studies", "tools"} <= {folder.split(".")[0]}


@pytest.mark.parametrize("folder", ["network", "arrow", "text"])
def test_what_the_stages_share_knows_nothing_of_them(folder):
    assert not packages_imported_by(folder) & {*STAGES, "commands", "studies", "tools"}


def test_the_scheduler_is_used_through_its_interface():
    from_outside = {
        imported
        for module, imported in EDGES
        if package_of(imported) == "schedule" and package_of(module) != "schedule"
    }
    assert from_outside == {"jcpd.schedule.interface"}


@pytest.mark.parametrize(
    ("pattern", "allowed"),
    [
        (r"header\.origin\b|\bFormat\d\b", {"jcpd.network.formats", "jcpd.schemas"}),
        (r"[<>]=? *Role\.|: Role\.[A-Z]+\]", set()),
    ],
    ids=["a file's format", "the order of roles"],
)
def test_nothing_else_asks(pattern, allowed):
    assert {
        module for module, path in FILES.items() if re.search(pattern, path.read_text("utf-8"))
    } == allowed
