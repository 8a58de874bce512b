"""The paper's methods, as small frozen settings objects for ``method=``."""

from mocvx.methods.barzilai_borwein import ABBPGMO, BBPGMO
from mocvx.methods.constant import PGMO, PGMOL, PGMOFixed, PGMOMu
from mocvx.methods.shared_metric import PBBPGMO

__all__ = ["ABBPGMO", "BBPGMO", "PBBPGMO", "PGMO", "PGMOL", "PGMOFixed", "PGMOMu"]
