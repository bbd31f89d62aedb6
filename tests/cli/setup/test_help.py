"""`bacos --help`."""


def test_every_command_is_listed_under_a_task(bacos):
    text = bacos.run("--help").stdout
    assert "Other commands" not in text, "add it to cli/core/help_groups.cpp"
    assert text.index("Set up and run:\n  init") < text.index("Change the hardware:")
