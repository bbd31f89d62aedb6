"""The backup command that the manual prints."""
import contextlib
import sqlite3
import subprocess
import time

from tests.manual.pages import listing_of


def test_a_backup_waits_for_a_commit(tmp_path):
    command = listing_of("recovery", "sqlite3 bacos.db")
    with contextlib.closing(sqlite3.connect(tmp_path / "bacos.db", isolation_level=None)) as writer:
        writer.execute("BEGIN EXCLUSIVE")
        writer.execute("CREATE TABLE committed (value)")
        with subprocess.Popen(["bash", "-c", command], cwd=tmp_path) as backup:
            time.sleep(0.5)
            writer.execute("COMMIT")
    assert backup.returncode == 0
    assert b"committed" in (tmp_path / "FILE").read_bytes()
