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
import traceback

WRONG = 1e-4  # an error above this share of a range is a wrong answer
SECONDS = 5  # mocvx's time_limit for a call; an alarm rings at five times that


class NoReference(Exception):
    """The referee failed on the plain model."""


class Alarm(KeyboardInterrupt):
    """As Ctrl-C, since that also stops an integer solver on another thread."""


def run(call, shows_traceback=False):
    rings = []

    def ring(*_):
        rings.append(True)
        raise Alarm

    signal.signal(signal.SIGALRM, ring)
    signal.alarm(5 * SECONDS)
    try:
        outcome = call()
    except Alarm:
        outcome = None
    except NoReference:
        outcome = "unjudged", "", 0.0
    except Exception as error:
        if shows_traceback:
            traceback.print_exc()
        outcome = "crash", f"{type(error).__name__}: {str(error)[:100]}", 0.0
    finally:
        signal.alarm(0)
    return ("timeout", "alarm", 0.0) if rings else outcome
