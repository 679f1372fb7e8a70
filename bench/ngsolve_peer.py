"""NGSolve on the same flows. Its times run from a finished mesh to the solution, and leave the meshing out."""

from pathlib import Path
from typing import Any

import numpy as np
from harness import fastest, timed

# Two iterations leave an error of about its inverse square, and a larger one would round away an error of 1e-6.
PENALTY = 1e4


def as_mesh(points: Any, cells: Any) -> Any:
    import ngsolve
    from netgen import meshing

    edges, counts = np.unique(np.sort(cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0, return_counts=True)
    mesh = meshing.Mesh(dim=2)
    mesh.AddPoints(np.pad(points, ((0, 0), (0, 1))))
    mesh.AddElements(dim=2, index=mesh.AddRegion("fluid", dim=2), data=cells.astype(np.int32), base=0)
    mesh.AddElements(dim=1, index=mesh.AddRegion("wall", dim=1), data=edges[counts == 1].astype(np.int32), base=0)
    return ngsolve.Mesh(mesh)


def stokes(mesh: Any, method: str, degree: int, force: Any, wall: Any = None) -> Any:
    """The velocity by "Taylor-Hood", or by Scott-Vogelius with iterated penalty, condensed from degree 3."""
    import ngsolve as ng

    space = ng.VectorH1(mesh, order=degree, dirichlet="wall")
    if method == "Taylor-Hood":
        space = space * ng.H1(mesh, order=degree - 1)
        (u, p), (v, q) = space.TnT()
        exact = (ng.InnerProduct(ng.Grad(u), ng.Grad(v)) - ng.div(u) * q - ng.div(v) * p - 1e-10 * p * q) * ng.dx
    else:
        u, v = space.TnT()
        exact = (ng.InnerProduct(ng.Grad(u), ng.Grad(v)) + PENALTY * ng.div(u) * ng.div(v)) * ng.dx
    form = ng.BilinearForm(exact, symmetric=True, condense=degree > 2).Assemble()
    load, state = ng.LinearForm(force * v * ng.dx(bonus_intorder=2)).Assemble().vec, ng.GridFunction(space)
    velocity = state.components[0] if method == "Taylor-Hood" else state
    inverse = form.mat.Inverse(space.FreeDofs(degree > 2), inverse="sparsecholesky")
    if degree > 2:
        identity = ng.IdentityMatrix()
        inverse = (identity + form.harmonic_extension) @ inverse @ (
            identity + form.harmonic_extension_trans
        ) + form.inner_solve
    if wall is not None:
        velocity.Set(wall, ng.BND)
        load.data -= form.mat * state.vec
    state.vec.data += inverse * load
    if method != "Taylor-Hood":
        penalty = ng.BilinearForm(PENALTY * ng.div(u) * ng.div(v) * ng.dx, nonassemble=True)
        load.data -= penalty.mat * state.vec
        state.vec.data = inverse * load
    return velocity


def cheap_flow(path: Path) -> dict[str, float]:
    import ngsolve as ng

    with np.load(path) as file:
        points, mesh = file["points"], as_mesh(file["points"], file["cells"])
    force, wall = ng.CF((-23 * ng.y, 25 * ng.x)), ng.CF((4 * ng.y**3, -4 * ng.x**3))
    last: list[Any] = []

    def run() -> float:
        seconds, velocity = timed(lambda: stokes(mesh, "Taylor-Hood", 2, force, wall))
        last[:] = [velocity]
        return seconds

    seconds = fastest(run)
    values = np.column_stack([component.vec.FV().NumPy()[: len(points)] for component in last[0].components])
    return {"seconds": seconds, "error": float(abs(values - [4, -4] * points[:, ::-1] ** 3).max())}


def vortices(method: str, degree: int, n: int, wave: float) -> tuple[float, float]:
    """The seconds and the H1 error. Below degree 4, Scott-Vogelius needs the barycentric split."""
    import divfree
    import ngsolve as ng

    grid = divfree.Mesh.rectangle(0, 0, 1, 1, n, n)
    points, cells = grid.coordinates(), grid.cells()
    if method != "Taylor-Hood" and degree < 4:
        centres = len(points) + np.arange(len(cells))
        points = np.vstack([points, points[cells].mean(axis=1)])
        cells = np.vstack([np.column_stack([cells[:, k], cells[:, (k + 1) % 3], centres]) for k in range(3)])
    mesh, (sx, cx, sy, cy) = as_mesh(points, cells), (f(wave * x) for x in (ng.x, ng.y) for f in (ng.sin, ng.cos))
    exact, scale = [2 * wave * sx * sx * sy * cy, -2 * wave * sy * sy * sx * cx], 4 * wave**3
    force = ng.CF(
        (scale * sy * cy * (4 * sx * sx - 1) - wave * sx * cy, -scale * sx * cx * (4 * sy * sy - 1) - wave * cx * sy)
    ).Compile()
    first, velocity = timed(lambda: stokes(mesh, method, degree, force))
    gap = ng.Grad(velocity) - ng.CF(tuple(u.Diff(x) for u in exact for x in (ng.x, ng.y)), dims=(2, 2))
    error = ng.Integrate(ng.InnerProduct(gap, gap).Compile(), mesh, order=2 * degree + 4) ** 0.5
    return (
        min(first, fastest(lambda: timed(lambda: stokes(mesh, method, degree, force))[0], 0.1))
        if first < 0.5
        else first
    ), error


def cylinder(degree: int, at_cylinder: float, size: float) -> tuple[float, list[float]]:
    """Taylor-Hood on a curved mesh, by Newton's method: the seconds, then drag, lift and pressure difference."""
    import ngsolve as ng
    from netgen.geom2d import SplineGeometry

    geometry = SplineGeometry()
    geometry.AddRectangle((0, 0), (2.2, 0.41), bcs=("wall", "outlet", "wall", "inlet"))
    geometry.AddCircle((0.2, 0.2), 0.05, leftdomain=0, rightdomain=1, bc="cylinder", maxh=at_cylinder)
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=size))
    mesh.Curve(degree)

    def solve() -> list[float]:
        space = ng.VectorH1(mesh, order=degree, dirichlet="wall|inlet|cylinder") * ng.H1(mesh, order=degree - 1)
        (u, p), (v, q) = space.TnT()
        form, state, test = ng.BilinearForm(space, condense=True), ng.GridFunction(space), ng.GridFunction(space)
        viscous = 1e-3 * ng.InnerProduct(ng.Grad(u), ng.Grad(v))
        form += (viscous + ng.Grad(u) * u * v - ng.div(u) * q - ng.div(v) * p - 1e-10 * p * q).Compile() * ng.dx
        state.components[0].Set(ng.CF((1.2 * ng.y * (0.41 - ng.y) / 0.41**2, 0)), definedon=mesh.Boundaries("inlet"))
        ng.solvers.Newton(form, state, maxerr=1e-7, inverse="umfpack", printing=False)
        residual, forces = state.vec.CreateVector(), []
        form.Apply(state.vec, residual)
        for direction in [(-500, 0), (0, -500)]:
            test.components[0].Set(ng.CF(direction), definedon=mesh.Boundaries("cylinder"))
            forces.append(ng.InnerProduct(residual, test.vec))
        return [*forces, state.components[1](mesh(0.15, 0.2)) - state.components[1](mesh(0.25, 0.2))]

    return timed(solve)
