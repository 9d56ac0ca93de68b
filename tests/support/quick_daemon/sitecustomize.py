"""On PYTHONPATH, this shortens the pauses of a real daemon and of our sensor, so that tests need not sit them out."""

import sys

if "dagster._daemon" in sys.orig_argv:
    from dagster._daemon import controller, sensor

    controller.DEFAULT_DAEMON_INTERVAL_SECONDS = 1
    sensor.MIN_INTERVAL_LOOP_TIME = 1
elif "grpc" in sys.orig_argv:
    from cpicast.orchestration import sensor as ours

    ours.INTERVAL_SECONDS, ours.QUIET_SECONDS = 1, 0
