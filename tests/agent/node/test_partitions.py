"""The agent reads partitions as Swift's own disk files lay them out."""
import time

import pytest
from swift.common.utils import Timestamp
from swift.obj.diskfile import ECDiskFileManager

from tests.cli.swift_node import SwiftNode

OLD = Timestamp(1_700_000_000)


@pytest.fixture
def node(bacos, tmp_path):
    with SwiftNode(bacos, tmp_path).agent() as started:
        yield started


def store(node, folder, *names):
    (node.devices / "sda" / folder).mkdir(parents=True)
    for name in names:
        (node.devices / "sda" / folder / name).touch()


def test_only_a_partition_with_a_suffix_holds_data(node):
    store(node, "objects/1/abc/0abc", f"{OLD.internal}.data")
    store(node, "objects-2/3/abc")
    assert node.call("GET", "/disks/sda/partitions?policy=0&among=1,2,3")[1] == {"partitions": [1]}
    assert node.call("GET", "/disks/sda/partitions?policy=2&among=1,2,3")[1] == {"partitions": [3]}


def test_a_listing_gives_each_objects_newest_whole_version(node):
    later, now = Timestamp(OLD.timestamp + 1), Timestamp(time.time())
    fragment = ECDiskFileManager({}, None).make_on_disk_filename
    store(node, "objects/1/abc/posted", f"{OLD.internal}.data", f"{now.internal}.meta")
    store(node, "objects/1/abc/deleted", f"{OLD.internal}.data", f"{later.internal}.ts")
    store(node, "objects/1/abc/new", f"{now.internal}.data")
    store(node, "objects/1/abc/coded", fragment(OLD, ".data", frag_index=2, durable=True),
          fragment(now, ".data", frag_index=2))
    store(node, "objects/1/abc/empty")
    assert node.call("GET", "/disks/sda/partitions/1/abc?policy=0&recent_seconds=600")[1] == {
        "objects": {"posted": OLD.internal, "deleted": later.internal, "new": "recent",
                    "coded": OLD.internal}}


def test_a_database_is_a_folder_with_a_db_file(node):
    store(node, "containers/1/abc/whole", "whole.db", "whole.db.pending")
    store(node, "containers/1/abc/sharded", f"sharded_{OLD.normal}.db")
    store(node, "containers/1/def/deleted", ".lock")
    (node.devices / "sda/containers/1/.lock").touch()
    assert node.call("GET", "/disks/sda/databases/container/1")[1] == {
        "databases": ["sharded", "whole"]}
    assert node.call("GET", "/disks/sda/databases/account/1")[1] == {"databases": []}


@pytest.mark.parametrize("path, status", [
    ("sda/databases/object/1", 400), ("sdz/databases/account/1", 409),
    ("sda/partitions?among=1", 400), ("sda/partitions?policy=0&among=..", 400),
    ("sda/partitions/1/..x?policy=0&recent_seconds=1", 400), ("sdz/partitions?policy=0", 409)])
def test_what_names_no_partition_is_refused(node, path, status):
    assert node.call("GET", f"/disks/{path}")[0] == status
