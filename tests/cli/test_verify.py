import matplotlib
import pytest

from mocvx.cli import main
from mocvx.methods import PGMOL


def test_every_example_holds(capsys):
    assert main(["verify", "--method", "abbpgmo"]) == 0
    out = capsys.readouterr().out
    assert out.count(" 0 violated") == 5 and "holds on 5 of 5 runs" in out and "E6" not in out


def test_tables_and_figures_on_request(tmp_path, capsys):
    matplotlib.use("Agg")
    assert main(["verify", "paper", "--method", "pgmo_l", "--full", "--figures", str(tmp_path / "new")]) == 0
    assert "fineq" in capsys.readouterr().out
    assert (tmp_path / "new" / "paper-pgmo_l.png").read_bytes().startswith(b"\x89PNG")


def test_a_faulty_method_fails_the_command(monkeypatch, capsys):
    true = PGMOL.scaling
    monkeypatch.setattr(PGMOL, "scaling", lambda *given: lambda state: 0.6 * true(*given)(state))
    assert main(["verify", "lcmop", "--method", "pgmo_l"]) == 1
    assert ["fineq", "violated"] in [line.split()[:2] for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize("arguments", [["nothing"], ["--method", "newton"]])
def test_bad_input(arguments, capsys):
    assert main(["verify", *arguments]) == 2
    assert arguments[-1] in capsys.readouterr().err
