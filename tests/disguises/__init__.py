"""The parts of ``disguise.py``: random models, their disguises, and referees that use nothing of mocvx."""
