import pytest

from tests.lint.layering import faults


@pytest.mark.parametrize("path, line, fault", [
    ("ring/a.h", '#include "planner/plan.h"', "ring/a.h:1: ring/ may not include planner/"),
    ("planner/a.cpp", "#include <fstream>", "planner/a.cpp:1: planner/ must stay pure"),
    ("planner/a.cpp", "auto text = read_file(path, 1);", "has read_file"),
    ("planner/a.cpp", '#include "ring/ring.h"', None),
    ("daemon/a.cpp", "#include <fstream>", None),
])
def test_finds_exactly_the_breaches(tmp_path, path, line, fault):
    (tmp_path / path).parent.mkdir()
    (tmp_path / path).write_text(line)
    found = list(faults(tmp_path))
    assert [fault in one for one in found] == ([True] if fault else [])
