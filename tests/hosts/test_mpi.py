"""The PETSc layer, on this machine alone."""

import numpy as np
import pytest
from conftest import HERE, ROOT, WARNINGS, run
from vtkmodules import vtkIOXML

pytestmark = pytest.mark.mpi


def launch(ranks, *command, **options):
    return run(ROOT / "scripts/mpi-local", ranks, *command, **options)


@pytest.fixture(scope="module")
def comparison(prefix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    (folder / "CMakeLists.txt").write_text(f"""cmake_minimum_required(VERSION 3.20)
        project(ranks C)
        find_package(divfree REQUIRED COMPONENTS petsc)
        add_executable(ranks "{HERE}/ranks.c")
        target_link_libraries(ranks divfree::petsc m)""")
    run("cmake", ".", f"-DCMAKE_PREFIX_PATH={prefix}", f"-DCMAKE_C_FLAGS={' '.join(WARNINGS)}", cwd=folder)
    run("cmake", "--build", folder)
    return folder / "ranks"


MUMPS = "-divfree_ksp_type preonly -divfree_pc_type lu -divfree_pc_factor_mat_solver_type mumps".split()
CASES = [(ranks, dim, boundary, []) for ranks in (1, 2, 4) for dim in (2, 3) for boundary in ("open", "closed")]


@pytest.mark.parametrize(
    ("ranks", "dim", "boundary", "options"), [*CASES, (2, 2, "closed", MUMPS), (4, 3, "open", MUMPS)]
)
def test_ranks_agree_with_the_serial_library(comparison, ranks, dim, boundary, options, tmp_path):
    rows = np.loadtxt(launch(ranks, comparison, dim, boundary, *options, cwd=tmp_path).splitlines(), ndmin=2)
    assert len(rows) == ranks and rows[:, 1:].max() < 1e-7
    reader = vtkIOXML.vtkXMLPUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "a&b.pvtu"))
    reader.Update()
    assert reader.GetOutput().GetCellData().GetArray("cell_pressure").GetNumberOfTuples() == rows[:, 0].sum()


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_examples(build, ranks, tmp_path):
    mesh = "-dm_plex_simplex 0 -dm_plex_box_faces 4,4 -dm_refine 1 -dm_plex_transform_type refine_tosimplex".split()
    assert launch(ranks, build / "petsc/plex_cavity", *mesh, "-dm_distribute_overlap", 1, cwd=tmp_path).startswith(
        "90 unknowns"
    )
    assert "ITS" in launch(ranks, build / "petsc/plex_cavity", *mesh, "-divfree_ksp_max_it", 2, cwd=tmp_path, expect=1)
    assert "tetrahedra" in launch(ranks, build / "petsc/plex_cavity", *mesh[:4], cwd=tmp_path, expect=1)
    assert launch(ranks, build / "petsc/strips").count("largest error") == ranks
