"""A real Swift cluster on one machine, with disks of chosen speeds. See docs/lab.md."""
