"""Runs clang-tidy on a configured build's unity files, which parse each heavy header only once."""
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def tidy(build, source):
    done = subprocess.run(
        ["clang-tidy", "--quiet", "-p", build, f"--config-file={ROOT / '.clang-tidy'}",
         f"--header-filter=^{re.escape(str(ROOT))}/", "--extra-arg=-Wno-unknown-warning-option",
         "--extra-arg=-Wno-error", "--extra-arg=-ferror-limit=0", source],
        capture_output=True, text=True)
    if done.returncode:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main(build, pattern=""):
    commands = json.loads(Path(build, "compile_commands.json").read_text())
    # Generated sources do not exist before a build, and are not ours to tidy.
    sources = sorted({command["file"] for command in commands
                      if Path(command["file"]).exists() and re.search(pattern, command["file"])})
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        clean = list(pool.map(lambda source: tidy(build, source), sources))
    print(f"clang-tidy: {sum(clean)} of {len(clean)} units are clean")
    return 0 if clean and all(clean) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
