"""sensorcut beside its peers, in one process. Run with ``make bench``, or ``make bench ROWS="grid harden"``."""
