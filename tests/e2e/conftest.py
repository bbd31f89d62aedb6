"""These tests need real Swift on emulated hard disks, and say so where they cannot have it."""
import pytest

from deploy.lab.cluster import why_no_lab


@pytest.fixture(scope="session")
def lab_possible():
    if reason := why_no_lab():
        pytest.skip(f"no lab on this machine: {reason}")
