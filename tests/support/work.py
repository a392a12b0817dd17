"""Work for a worker process, which must be able to import it."""

import time


def endless(progress):
    while True:
        progress(0.5)
        time.sleep(0.05)
