"""Fails when a folder includes one that is built on it, or when planner/ could do I/O."""
import re
import sys
from pathlib import Path

LAYERS = ["base", "ring", "classifier", "planner", "swift", "daemon", "api", "cli"]
INCLUDE = re.compile(r'#include\s*["<](\w+)/')
IMPURE = re.compile(
    r'#include\s*["<](chrono|ctime|cstdio|[fi]o?stream|filesystem|thread|unistd\.h|sys/.*|'
    r'base/(files|log|process|settings)\.h|ring/files\.h|classifier/fio\.h)[">]'
    r"|\b(read_file|read_text_file|write_file_atomically|CsvTable::load|fmt::print|getenv|"
    r"random_device|random_hex|system_clock|steady_clock)\b")


def faults(root):
    for rank, layer in enumerate(LAYERS):
        for path in sorted([*(root / layer).rglob("*.h"), *(root / layer).rglob("*.cpp")]):
            for number, line in enumerate(path.read_text().splitlines(), 1):
                place = f"{path.relative_to(root)}:{number}"
                included = INCLUDE.match(line)
                if included and included[1] in LAYERS[rank + 1:] + ["tests"]:
                    yield f"{place}: {layer}/ may not include {included[1]}/"
                if layer == "planner" and (impure := IMPURE.search(line.split("//")[0])):
                    yield f"{place}: planner/ must stay pure, but has {impure[0]}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(__file__).resolve().parents[2])) or 0)
