"""How a call can end, and running one so that neither a hang nor a crash ends the series.

An outcome is a triple: one of the words below, the fault or the status, and the fault's size.

right     Everything claimed is true, and the call was answered
wrong     A claim is false
crash     An exception
honest    No answer, and a status that says so
refused   A ModelError that names a constraint, which is an honest failure too
timeout   The time limit was reached
unjudged  The referee could not decide
"""

import signal
import time
import traceback
from contextlib import contextmanager

WRONG = 1e-4  # an error above this share of a range is a wrong answer
SECONDS = 5  # mocvx's time_limit for a call
HANG = 25  # seconds of the processor, for a call that should take a fraction of one
DEADLOCK = 300  # seconds, for one that waits and does no work


class NoReference(Exception):
    """The referee failed on the plain model."""


class Alarm(KeyboardInterrupt):
    """As Ctrl-C, since that also stops an integer solver on another thread."""


@contextmanager
def _watchdog(rings, patience):
    """It counts the processor's time, so that a busy machine does not set it off. Windows goes without."""
    if not hasattr(signal, "setitimer"):
        yield
        return
    began, began_to_work = time.monotonic(), time.process_time()

    def look(*_):
        if time.process_time() - began_to_work > patience or time.monotonic() - began > DEADLOCK:
            rings.append(True)
            raise Alarm

    handler = signal.signal(signal.SIGALRM, look)
    timer = signal.setitimer(signal.ITIMER_REAL, 1.0, 1.0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)


def run(call, shows_traceback=False, patience=HANG):
    rings = []
    try:
        with _watchdog(rings, patience):
            outcome = call()
    except Alarm:
        outcome = None
    except NoReference:
        outcome = "unjudged", "", 0.0
    except Exception as error:
        if shows_traceback:
            traceback.print_exc()
        outcome = "crash", f"{type(error).__name__}: {str(error)[:100]}", 0.0
    return ("timeout", "alarm", 0.0) if rings else outcome
