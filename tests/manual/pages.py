"""The commands that the manual prints, and a folder that has the files which they name."""
import json
import os
import re
import subprocess
from pathlib import Path

from tests.cli import stock_plans as stock
from tests.cli.plan.test_plan import ROWS
from tests.cli.advise.test_profile import swift_lines, two_phases

ROOT = Path(__file__).resolve().parents[2]
PAGES = {page.stem: page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def commands_of(page):
    """Its indented lines that run bacos. Those that change the machine begin with sudo."""
    text = re.sub(r"\\\n\s*", "", PAGES[page])
    return re.findall(r"^    ((?:build/)?bacos .*|journalctl .*|curl .*)$", text, re.MULTILINE)


def listing_of(page, first_words):
    """The indented block that begins so."""
    block = re.search(rf"^    {re.escape(first_words)}.*\n(    .*\n|\n)*", PAGES[page], re.M)
    return re.sub(r"^    ", "", block[0], flags=re.MULTILINE)


def write_examples(folder):
    builder = stock.stock_builder(stock.MIXED, 3)
    builder.save(str(folder / "object.builder"))
    builder.get_ring().save(str(folder / "object.ring.gz"))
    devices = stock.device_list(builder, [disk[2] for disk in stock.MIXED], 0.1)
    texts = {"devices.csv": devices, "disks.csv": devices, "rows.csv": ROWS,
             "parts.csv": listing_of("advice", "name,kind"),
             "swift.conf": "[swift-hash]\nswift_hash_path_suffix = example\n",
             "proxy.log": "".join(swift_lines(two_phases()))}
    for name, iops in (("a.json", 150), ("b.json", 9000)):
        texts[name] = json.dumps({"jobs": [{"error": 0, "read": {"iops": iops}}]})
    for name, text in texts.items():
        (folder / name).write_text(text)


def run_as_printed(bacos, command, folder, replacements, environment, wrap=list):
    """But for `replacements`, of the reader's own paths and of long waits."""
    for printed, ours in {"build/bacos": "bacos", "/var/log/swift": ".", "/etc/swift": ".",
                          "journalctl -u swift-proxy": "cat proxy.log", **replacements}.items():
        command = command.replace(printed, str(ours))
    environment = {"PATH": f"{bacos.path.parent}:{os.environ['PATH']}", **environment}
    done = subprocess.run(wrap(["bash", "-o", "pipefail", "-c", command]), cwd=folder,
                          env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
