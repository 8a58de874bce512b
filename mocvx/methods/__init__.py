"""The paper's methods and two that build on them, as small frozen settings objects for ``method=``."""

from mocvx.methods.accelerated import APGMO
from mocvx.methods.barzilai_borwein import ABBPGMO, BBPGMO
from mocvx.methods.constant import PGMO, PGMOL, PGMOFixed, PGMOMu
from mocvx.methods.shared_metric import PBBPGMO

__all__ = ["ABBPGMO", "APGMO", "BBPGMO", "PBBPGMO", "PGMO", "PGMOL", "PGMOFixed", "PGMOMu"]
