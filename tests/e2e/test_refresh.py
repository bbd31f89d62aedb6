"""A hardware refresh by one edit of the cluster file, on real Swift."""
from deploy.lab.cluster import LabOptions, running_lab
from tests.e2e.refresh import OPTIONS, refresh


def test_one_edit_adds_drains_and_fails_although_the_daemon_is_killed(lab_possible, tmp_path):
    with running_lab(LabOptions(**OPTIONS, logs=tmp_path)) as lab:
        refresh(lab)
