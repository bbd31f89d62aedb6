"""The emulated hard disk, as fio sees it. A busy machine can only make it slower, so the upper
bounds are tight and the lower ones loose."""
import contextlib
import json

import pytest

from deploy.lab.disk import WRITE_COST, Disk
from deploy.lab.host import run
from deploy.lab.topology import DiskSpec
from deploy.lab.workspace import Workspace

IOPS = 100


@pytest.fixture(scope="module")
def disk(lab_possible):
    with contextlib.closing(Workspace()) as workspace:
        workspace.prepare()
        disk = Disk(DiskSpec(1, "disk", 1, IOPS), workspace.root, workspace.root / "mounted",
                    workspace.emulators)
        (disk.path / "file").write_bytes(b"x" * (64 << 20))
        disk.flush()
        yield disk


def fio(disk, iops, pattern, block="4k", depth=4):
    """Reads and writes a second."""
    disk.limit(iops)
    job = json.loads(run("fio", "--name=test", f"--filename={disk.path}/file", "--direct=1",
                         "--ioengine=libaio", f"--iodepth={depth}", f"--rw={pattern}",
                         f"--bs={block}", "--time_based", "--runtime=1500ms",
                         "--output-format=json"))["jobs"][0]
    print(iops, pattern, block, job["read"]["iops"], job["write"]["iops"])
    return job["read"]["iops"], job["write"]["iops"]


@pytest.mark.parametrize("iops, pattern", [(IOPS, "randread"), (IOPS, "randwrite"),
                                           (IOPS, "randrw"), (3 * IOPS, "randread")])
def test_reads_and_writes_share_one_budget_that_can_change(disk, iops, pattern):
    busy_s = disk.busy_s()
    reads, writes = fio(disk, iops, pattern)
    assert 0.5 * iops < reads + WRITE_COST * writes < 1.2 * iops
    assert disk.busy_s() - busy_s > 1, "the kernel sees that it is busy"


def test_a_stream_costs_its_bytes_and_no_seeks(disk):
    megabytes = fio(disk, IOPS, "read", "128k", depth=1)[0] * 128 * 1024 / 1e6
    assert 0.3 * IOPS < megabytes < 1.05 * IOPS


def test_an_unmounted_disk_is_not_flushed(disk, monkeypatch):
    disk.limit(None)
    disk.unmount()
    with monkeypatch.context() as patch:
        patch.setattr("fcntl.ioctl", lambda *_: pytest.fail("it would freeze the machine's disk"))
        disk.flush()
    disk.mount()
    assert (disk.path / "file").stat().st_size == 64 << 20
