import pytest

import jcpd
from support import SMALL, load, refusal, run


@pytest.mark.parametrize("name", ["ephem", "visibility", "schedule", "cat", "import", "replan"])
def test_a_compressed_file_is_smaller_and_holds_the_same(small, name):
    words = {
        "ephem": [SMALL],
        "visibility": [small.ephemeris],
        "schedule": [small.topology],
        "cat": [small.plan],
        "import": [small.plan, "--like", small.topology, "--kind", "plan"],
        "replan": [small.plan, "--topology", small.topology, "--from", "6min"],
    }[name]
    plain, packed = (run(f"jcpd-{name}", *words, *flag).stdout for flag in ([], ["--compress"]))
    assert len(packed) < len(plain)
    assert load(packed).equals(load(plain), check_metadata=True)


def test_compressed_bytes_depend_on_the_rows_alone_and_are_checked(paper, tmp_path):
    jcpd.write_table(paper.topology, tmp_path / "plain.arrow")
    topology = run("jcpd-cat", tmp_path / "plain.arrow", "--compress").stdout
    plan = run("jcpd-schedule", "--compress", "--jobs", 1, stdin=topology).stdout
    assert run("jcpd-schedule", tmp_path / "plain.arrow", "--compress", "--jobs", 3).stdout == plan
    assert load(run("jcpd-cat", "-", stdin=plan).stdout).equals(paper.plan)
    middle = len(plan) // 2
    assert "damaged" in refusal("jcpd-info", stdin=plan[:middle] + bytes(64) + plan[middle + 64 :])
    assert "cut short" in refusal("jcpd-info", stdin=plan[:middle])
