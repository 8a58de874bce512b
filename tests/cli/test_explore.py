import shutil
from pathlib import Path

import pytest

import mocvx
from mocvx.cli import main


@pytest.fixture
def saved(tmp_path):
    return Path(
        shutil.copy(Path(__file__).parents[1] / "fixtures" / "front-v1.json", tmp_path / "front.json")
    )


def test_a_released_file_becomes_the_page_of_its_front(saved, capsys):
    front = mocvx.Front.load(saved)
    marked = [f"--current={name}=0.5" for name in front.names]
    assert main(["explore", str(saved)]) == 0
    assert main(["explore", str(saved), "--title", "Ours", *marked]) == 0  # its own page is replaced
    expected = front.to_html(current=[0.5] * len(front.names), title="Ours")
    assert saved.with_suffix(".html").read_text(encoding="utf-8") == expected
    assert "front.html" in capsys.readouterr().out


def test_another_page_is_not_overwritten_unasked(saved, capsys):
    saved.with_suffix(".html").write_text("my report")
    assert main(["explore", str(saved)]) == 2
    assert saved.with_suffix(".html").read_text() == "my report" and "--out" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--out", "{}"], "overwrite the input"), (["--current", "profit=1"], "not one of the objectives")],
)
def test_bad_flags_are_explained_and_write_nothing(saved, capsys, flags, cause):
    assert main(["explore", str(saved), *(flag.format(saved) for flag in flags)]) == 2
    assert cause in capsys.readouterr().err and list(saved.parent.iterdir()) == [saved]
