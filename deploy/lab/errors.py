"""The lab's one kind of failure."""


class LabError(Exception):
    """Something the lab needs did not work; the message says what and why."""
