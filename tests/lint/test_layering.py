import itertools
import shutil
from pathlib import Path

import pytest

from tests.lint.layering import FOLDERS, MAX_FILES_IN_A_FOLDER, faults

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def lint(tmp_path):
    """The faults of a tree with the given files, and the real headers that mix I/O with text."""
    (tmp_path / "base").mkdir()
    for name in ("files.h", "text.h", "csv.h"):
        shutil.copy(ROOT / "base" / name, tmp_path / "base")

    def faults_with(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        found = faults(tmp_path)
        for name in files:
            (tmp_path / name).unlink()
        return found

    return faults_with


def test_only_lower_folders_may_be_included(lint):
    for lower, higher in itertools.pairwise(FOLDERS + ["tests"]):
        assert (f"{lower}/a.h:1: {lower}/ may not include {higher}/"
                in lint({f"{lower}/a.h": f'#include "{higher}/b.h"'}))
        upward = lint({f"{higher}/a.h": f'#include "{lower}/error.h"'})
        assert not [fault for fault in upward if "may not include" in fault]


def test_a_folder_must_be_listed(lint):
    assert lint({"daemon/attic/a.h": ""}) == [
        "daemon/attic/a.h: daemon/attic/ is not in the list of folders"]


def test_two_types_of_one_namespace_may_not_share_a_name(lint):
    group = "namespace bacos::net {\nstruct Group {\n};\n}  // namespace bacos::net\n"
    assert lint({"net/a.h": group, "net/b.h": group}) == [
        "net/b.h:2: net/a.h has a Group in the same namespace"]
    local = f"namespace {{\n{group}}}  // namespace\n"
    assert lint({"net/a.h": group, "net/a.cpp": local, "net/b.cpp": local}) == []


def test_files_of_one_folder_may_not_include_each_other(lint):
    files = {"net/a.h": "", "net/a.cpp": '#include "net/a.h"\n#include "net/b.h"', "net/b.h": ""}
    assert lint(files) == []
    assert lint({**files, "net/b.cpp": '#include "net/a.h"'}) == [
        "these include each other: net/a -> net/b -> net/a"]


def test_stored_forms_are_hidden_from_what_publishes(lint):
    line = '#include "planner/formats/stored_plan.h"'
    assert lint({"daemon/state/a.cpp": line}) == []
    for name in ("daemon/state/a.h", "api/documents/a.cpp", "cli/plan/a.cpp"):
        assert "may include planner/formats/stored_plan.h" in lint({name: line})[0]


def test_a_folder_may_not_be_crowded(lint):
    files = {f"net/{number}.h": "" for number in range(MAX_FILES_IN_A_FOLDER)}
    assert lint(files) == []
    assert lint({**files, "net/more.h": ""}) == ["net/ has 31 files, and may have 30"]


@pytest.mark.parametrize("line", [
    "#include <daemon/state/state.h>", '  #  include "daemon/state/state.h"',
    '#include "../../daemon/state.h"',
    '#include "swift/../daemon/state.h"', '#include_next "daemon/state/state.h"', "#include HEADER",
    '#include "deploy/x.h"', "namespace bacos::daemon {", "namespace daemon {", "daemon::State s;"])
def test_every_spelling_of_an_upward_use_fails(lint, line):
    for name in ("swift/conf/a.cpp", "swift/conf/a.h", "swift/conf/a.inc"):
        assert len(lint({name: line})) == 1


@pytest.mark.parametrize("line", [
    *(f"#include <{name}>" for name in (
        "fstream", "iostream", "chrono", "time.h", "stdio.h", "unistd.h", "netdb.h", "sys/socket.h",
        "future", "curl/curl.h", "boost/asio.hpp", "spdlog/spdlog.h", "fmt/os.h")),
    *(f'#include "{name}"' for name in (
        "base/files.h", "base/log.h", "base/process/process.h", "base/settings.h",
        "../../ring/formats/files.h", "swift/nodes/recon.h")),
    *(f"  {statement};" for statement in (
        "auto now = std::time(nullptr)", "return time(nullptr)", "::clock_gettime(0, &now)",
        "auto now = std::chrono::file_clock::now()", "day = day_clock::local_day()",
        'read_file("a", 1)', 'read_text_file("a", 1)',
        'StagedFile("a", "b").commit()', "const TemporaryFolder folder", "errno_text()",
        'std::filesystem::exists("a")', 'std::fopen("a", "r")', 'std::remove("a")',
        "std::cerr << 1", 'fmt::print("a")', 'printf("a")', 'log::info("a")', "socket(2, 1, 0)",
        'std::getenv("A")', "std::random_device seed", "x = rand() % 2", "random_hex(8)",
        'url = "http://" + read_file("a", 1)',
        "static int calls = 0", "static std::map<int, std::vector<int>> cache",
        "thread_local int depth", "static inline const char* name")),
    "int calls = 0;", "inline std::vector<int> cache{};", "std::mt19937 generator(1);",
    "std::function<void(int)> hook;", "extern int calls;", "int Counter::calls;", "} counter;"])
def test_the_planner_may_not(lint, line):
    (fault,) = lint({"planner/plan/a.cpp": "\n" + line})
    assert fault.startswith("planner/plan/a.cpp:2: planner/ must stay pure")
    assert lint({"daemon/loop/a.cpp": line}) == []


@pytest.mark.parametrize("line", [
    "#include <vector>", '#include "base/csv.h"', "constexpr int kMost = 1;",
    "const std::string kName = {};", "  static constexpr int kMost = 1;", "  int calls = 0;",
    "  static int most(const State& state) {", "double time(int rounds);", "  plan.time(1);",
    "bool operator==(const A& one, const A& other);", "struct Plan : Summary {", "  load[id] = 1;",
    "// std::time(nullptr)", '  fail("no time(1), daemon::x");', "  age_move_clock(next, 1);"])
def test_the_planner_may(lint, line):
    assert lint({"planner/plan/a.cpp": line}) == []


def test_what_the_planner_calls_must_be_pure_too(lint):
    io = "#include <fstream>"
    measuring = {"classifier/disk.h": "", "classifier/disk.cpp": io, "ring/formats/files.cpp": io}
    assert lint(measuring) == []
    assert len(lint({**measuring, "planner/plan/a.h": '#include "classifier/disk.h"'})) == 1
    assert len(lint({"ring/edit.cpp": io})) == 1


@pytest.mark.parametrize("line", [
    "void f(Cluster& cluster);", "void f(const Clock& clock);", '  log::info("a");',
    '  read_file("a", 1);', "  const_cast<State&>(state).fence = 1;"])
def test_only_workers_reach_the_world(lint, line):
    for folder in ("situation", "decide/moves"):
        (fault,) = lint({f"daemon/{folder}/a.cpp": line})
        assert "deciding must stay pure" in fault
    assert lint({"daemon/act/a.cpp": line}) == []


def test_only_the_controller_commits(lint):
    assert lint({"daemon/loop/controller.h": "  Ledger ledger_;"}) == []
    assert lint({"daemon/act/a.h": "  Ledger& ledger;"}) == [
        "daemon/act/a.h:1: only the controller may commit"]
