import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ("bash", "git", "make"))), reason="needs bash, git and make"
)


def run(*words, cwd, **variables):
    environment = {"PATH": os.environ["PATH"], **variables}
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("has_torch", "index", "expected"),
    [
        (False, "", [["torch"]]),
        (False, "cpu", [["--index-url", "cpu", "torch"]]),
        (True, "cpu", []),
    ],
)
def test_make_takes_pytorch_from_the_index_unless_it_is_there(tmp_path, has_torch, index, expected):
    """The environment is bare, and a module named pip prints what it is asked for."""
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    run(sys.executable, "-m", "venv", "--without-pip", ".venv", cwd=tmp_path)
    (tmp_path / "pip.py").write_text("import sys; print(*sys.argv[1:])")
    if has_torch:
        (tmp_path / "torch.py").touch()
    printed = run("make", "--silent", ".venv/test.stamp", f"TORCH_INDEX={index}", cwd=tmp_path)
    project, *others = (line.split("constraints.txt")[1].split() for line in printed.splitlines())
    assert not {"learn", "cplex"} & set(project[-1].strip(".[]").split(","))
    assert others == expected


def test_a_shallow_clone_is_never_installed_by_its_git_url(tmp_path):
    """PYTHON=false ends the script with an error before it could reach pip."""
    (tmp_path / "tests").mkdir()
    shutil.copy(ROOT / "tests" / "wheel.sh", tmp_path / "tests")
    run("git", "init", cwd=tmp_path)
    author = ["-c", "user.name=test", "-c", "user.email=test"]
    run("git", *author, "commit", "--allow-empty", "--message=Start", cwd=tmp_path)
    (tmp_path / ".git" / "shallow").write_text(run("git", "rev-parse", "HEAD", cwd=tmp_path))
    assert "Skipped" in run("bash", "tests/wheel.sh", "git", cwd=tmp_path, PYTHON="false")
