"""A user's own `grids`, in the folder from which Python runs."""

import subprocess
import sys

import pytest

SOLVE = "import fdsolver as fd; fd.solve(fd.load_case('dixit-pindyck'))"


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("program", [SOLVE, "import fdsolver.lcp", f"import grids; {SOLVE}"])
@pytest.mark.parametrize("file", ["grids.py", "grids/__init__.py"])
def test_the_import_names_the_file_and_the_way_out(tmp_path, file, program):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).touch()
    error = python(tmp_path, "-c", program).stderr.splitlines()[-1]
    assert error.startswith(f"ImportError: {tmp_path / file.partition('/')[0]} hides")
    assert "Rename it" in error


def test_the_command_says_so_with_no_traceback_and_does_not_run_the_file(tmp_path):
    (tmp_path / "grids.py").write_text("print('ran')")
    result = python(tmp_path, "-m", "fdsolver", "solve", "dixit-pindyck")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith(f"Error: {tmp_path / 'grids.py'} hides")


def test_an_installed_package_of_that_name_is_to_be_uninstalled(tmp_path):
    (tmp_path / "site-packages").mkdir()
    (tmp_path / "site-packages" / "grids.py").touch()
    assert "Uninstall that package" in python(tmp_path / "site-packages", "-c", SOLVE).stderr
