"""Programs of another Debian release, run on a lab's own files and addresses."""

import os
import subprocess
from collections.abc import Sequence
from pathlib import Path

from .errors import LabError
from .host import PROJECT_ROOT

# Installs those of its arguments that are missing.
INSTALL = """
installed=$(dpkg-query -W -f '${db:Status-Status}\\n' "$@" 2>/dev/null | grep -cx installed)
[ "$installed" -eq $# ] && exit
export DEBIAN_FRONTEND=noninteractive
dpkg --configure -a >/dev/null  # the last time may have been interrupted
apt-get update -qq && apt-get install -y -qq --no-install-recommends "$@" >/dev/null
"""
# Arguments: the root, an empty folder, the folders to share, "--", and the command. The mounts
# end with the command, and an overlay takes whatever it writes to the root.
ENTER = """
mount -t tmpfs tmpfs "$2" && cd "$2" && mkdir upper work top
mount -t overlay -o "lowerdir=$1,upperdir=upper,workdir=work" overlay top
shift 2
while [ "$1" != -- ]; do mkdir -p "top$1"; mount --rbind "$1" "top$1"; shift; done
shift
exec chroot top "$@"
"""


def debian_root(version: int, packages: Sequence[str]) -> Path:
    """Makes the root if need be, and installs the packages in it. It is kept for the next time."""
    command = [str(PROJECT_ROOT / "deploy" / "debian" / "in-root"), str(version),
               "sh", "-c", INSTALL, "sh", *packages]
    if subprocess.call(command) != 0:
        raise LabError(f"could not install {', '.join(packages)} in Debian {version}")
    return Path(os.environ.get("BACOS_ROOTS_DIR", "/var/tmp"), f"bacos-debian-{version}")


def in_root(root: Path, lab_folder: Path, command: Sequence[str | Path],
            shared: Sequence[Path] = ()) -> list[str | Path]:
    """The command, made to run in `root`. It keeps its process id, starts in the project's folder,
    and sees that, the lab's and `shared` under their usual names."""
    scratch = lab_folder / "debian"
    scratch.mkdir(exist_ok=True)
    return ["unshare", "--mount", "--propagation=slave", "sh", "-ec", ENTER, "sh", root, scratch,
            "/dev", "/proc", PROJECT_ROOT, lab_folder, *shared, "--",
            "/usr/bin/env", f"--chdir={PROJECT_ROOT}", "PATH=/usr/sbin:/usr/bin:/sbin:/bin",
            *command]
