"""What the schedules and the sensor need to run unattended: downloads, closing killed runs, and telling of faults."""
