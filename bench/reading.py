"""Reading Gmsh files, beside meshio. Our time includes building and checking the mesh, which meshio does not do."""

import divfree
import jobs
import meshio
import numpy as np
from harness import WORK, apart, fastest, table, timed


def compare(size: int, version: str, is_binary: bool) -> list[object]:
    (points, cells), path = jobs.arrays(jobs.mesh_file("structured", size)), WORK / "read.msh"
    groups = (
        {name: [np.ones(len(cells), int)] for name in ("gmsh:physical", "gmsh:geometrical")} if version == "2.2" else {}
    )
    mesh = meshio.Mesh(np.pad(points, ((0, 0), (0, 1))), [("triangle", cells)], cell_data=groups)
    meshio.gmsh.write(path, mesh, version, binary=is_binary)
    own = fastest(lambda: timed(lambda: divfree.Mesh.read(path))[0])
    peer = fastest(lambda: timed(lambda: meshio.gmsh.read(path))[0])
    building = fastest(lambda: timed(lambda: divfree.Mesh(points, cells))[0])
    name = f"{version} {'binary' if is_binary else 'text'}"
    return [name, len(points), own, 1e6 * own / len(points), building, peer, peer / own]


def gmsh() -> str:
    rows = [
        apart(compare, size, version, is_binary)
        for version in ("2.2", "4.1")
        for is_binary in (False, True)
        for size in (100_000, 1_000_000)
    ]
    heads = "Format | Vertices | divfree, s | Microseconds per vertex | Of which building, s"
    return table(f"{heads} | meshio, s | meshio / divfree", rows)
