"""The plug-in as a proxy in a virtual environment gets it."""
import ast
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2] / "deploy" / "swift"
MODULES = sorted(str(path.relative_to(SOURCE)) for path in SOURCE.rglob("*.py"))


def test_the_wheel_has_every_module_and_the_commands_version(bacos, tmp_path):
    wheel = Path(subprocess.check_output([SOURCE / "build-wheel", tmp_path], text=True).strip())
    version = bacos.run("--version").stdout.split()[1]
    assert wheel.name == f"bacos_swift-{version}-py3-none-any.whl"
    assert sorted(name for name in zipfile.ZipFile(wheel).namelist() if ".py" in name) == MODULES
    subprocess.run([sys.executable, "-Bc", "import bacos_swift, bacos_routing.controllers"],
                   env={"PYTHONPATH": wheel}, cwd=tmp_path, check=True)


@pytest.mark.parametrize("module", MODULES)
def test_a_module_is_python_3_7_and_needs_only_what_swift_needs(module):
    tree = ast.parse((SOURCE / module).read_text(), feature_version=(3, 7))
    names = [alias.name for node in ast.walk(tree) if isinstance(node, ast.Import)
             for alias in node.names]
    names += [node.module for node in ast.walk(tree)
              if isinstance(node, ast.ImportFrom) and node.level == 0]
    assert {name.partition(".")[0] for name in names} <= {
        *sys.stdlib_module_names, "swift", "eventlet", "greenlet", "bacos_routing"}
