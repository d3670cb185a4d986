"""Real processes under real faults. `--long` runs more rounds, and the slow cases."""
