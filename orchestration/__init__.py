"""Definitions, jobs, the schedule, the sensor, the command line and the Python entry points."""
