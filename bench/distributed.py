"""The PETSc layer as the problem and the number of ranks grow."""

import subprocess

from harness import ROOT, WORK, table


def measure(dim: int, grid: int, ranks: int) -> list[float]:
    """Unknowns, iterations, seconds, and the largest peak of a rank in MB."""
    command = [ROOT / "scripts/mpi-local", ranks, WORK / "slabs", dim, grid]
    return list(map(float, subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE).stdout.split()))


def scaling() -> str:
    flags = (
        subprocess.run(["pkg-config", "--cflags", "--libs", "PETSc"], check=True, stdout=subprocess.PIPE, text=True)
        .stdout.replace("-I/", "-isystem/")
        .split()
    )
    sources, library = [ROOT / "bench/slabs.c", *ROOT.glob("petsc/src/*.c")], ROOT / "target/release"
    options = ["-O2", "-Wall", "-Wextra", "-Werror", "-Iinclude", "-Ipetsc", f"-L{library}", f"-Wl,-rpath,{library}"]
    subprocess.run(
        ["mpicc", *options, *map(str, sources), "-ldivfree", "-lm", *flags, "-o", str(WORK / "slabs")],
        check=True,
        cwd=ROOT,
    )
    rows = []
    for dim, grids in [(2, (48, 136, 384)), (3, (8, 16, 32))]:
        for grid, ranks in [*((grid, 1) for grid in grids), (grids[-1], 2), (grids[-1], 4)]:
            unknowns, iterations, seconds, peak = measure(dim, grid, ranks)
            if ranks == 1:
                alone = (seconds, peak)
            rows.append(
                [
                    f"{dim}D, grid {grid}",
                    int(unknowns),
                    ranks,
                    int(iterations),
                    seconds,
                    alone[0] / seconds,
                    peak,
                    peak / alone[1],
                ]
            )
    return table("Mesh | Unknowns | Ranks | Iterations | Seconds | Gain | Peak per rank, MB | Share", rows)
