"""A picture of a plane solution."""

from typing import Any, Literal

import numpy as np

from ._calls import Error
from ._classes import Solution
from ._constants import COUNT_DIM, COUNT_INDEX_BASE, ERROR_NOT_AVAILABLE, ERROR_UNSUPPORTED


def plot(solution: Solution, show: Literal["speed", "pressure", "vorticity"] = "speed", axes: Any = None) -> Any:
    """Draws a field with streamlines and a colour bar, and returns the matplotlib axes.

    The streamlines are left out if the flow has no single-valued stream function.
    """
    from matplotlib import pyplot, tri

    if solution.count(COUNT_DIM) != 2:
        raise Error("only a plane flow can be plotted; write a VTU file", ERROR_UNSUPPORTED)
    fields = {"pressure": solution.nodal_pressure, "vorticity": solution.vorticity}
    values = np.linalg.norm(solution.velocity(), axis=1) if show == "speed" else fields[show]()
    space = solution.space()
    used, cells = np.unique(space.split_cells() - space.count(COUNT_INDEX_BASE), return_inverse=True)
    x, y = space.node_coordinates()[used].T
    triangles = tri.Triangulation(x, y, cells.reshape(-1, 3))
    axes = axes or pyplot.subplots(layout="constrained")[1]
    colours = axes.tripcolor(triangles, values[used], shading="gouraud")
    axes.figure.colorbar(colours, ax=axes, label=show, location="bottom", shrink=0.6, aspect=40)
    axes.set_aspect("equal")
    axes.margins(0)
    try:
        axes.tricontour(triangles, solution.stream_function()[used], 20, colors="white", linewidths=0.6, linestyles="-")
    except Error as error:
        if error.status != ERROR_NOT_AVAILABLE:
            raise
    return axes
