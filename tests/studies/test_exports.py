import ast
import subprocess
import sys
from pathlib import Path

import pytest

from heartlung import components, studies


def test_importing_studies_loads_no_heavy_library():
    script = "import sys, heartlung.studies.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not {"casadi", "sympy", "numpy", "pandas", "distributed"} & set(loaded.stdout.split())


def test_every_listed_name_is_there_and_no_other():
    for name in studies.__all__:
        assert callable(getattr(studies, name)), name
    with pytest.raises(AttributeError, match="no attribute 'sweeep'"):
        studies.sweeep  # noqa: B018


def test_a_plain_run_loads_only_what_it_needs(tmp_path):
    script = "import sys; from heartlung.studies.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    arguments = ["simulate", "four-chamber", "--until", "0.1", "--out", str(tmp_path / "out.csv")]
    # The first command builds the model, and needs Pint for that.
    for _ in range(2):
        done = subprocess.run(
            [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
        )
    assert "Wrote" in done.stdout
    unwanted = {"scipy", "pint", "pandas", "rich", "matplotlib", "heartlung.components.bodies.walking"}
    assert not unwanted & set(done.stdout.split())


def test_editors_and_python_see_the_same_components():
    stub = ast.parse(Path(components.__file__).with_suffix(".pyi").read_text())
    assert sorted(ast.literal_eval(stub.body[-1].value)) == components.__all__
    assert all(callable(getattr(components, name)) for name in components.__all__)
