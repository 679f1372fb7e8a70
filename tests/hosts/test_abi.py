"""Every exported function, with each pointer NULL in turn and each size wrong."""

import ctypes

import divfree
import numpy as np
import pytest
from divfree._calls import library
from header import Header

FUNCTIONS = [function for function in Header().functions if function.owner in Header().handles]
MAY_BE_NULL = {"region", "f", "user", "length"}


def handles(folder):
    mesh = divfree.Mesh.rectangle(0, 0, 1, 1, 2, 2)
    space = divfree.Space(mesh, divfree.POWELL_SABIN)
    problem = divfree.Problem(space)
    problem.set_velocity(divfree.OTHER_BOUNDARY, None)
    matrix = problem.velocity_matrix()
    made = [mesh, space, problem, matrix, problem.solve(), divfree.Stepper(problem, 0), divfree.Spd(matrix, [])]
    return {
        handle._kind: handle for handle in [*made, divfree.Domain(), divfree.Probes(), divfree.Series(folder / "a.pvd")]
    }


def plausible(function, made, room):
    """Arguments that pass the checks on pointers and sizes, though not always the later ones."""
    numbers = {"dim": 2, "corners": 3, "capacity": room.size, "location": 0, "index_base": 0, "columns": 3}

    def value(kind, name):
        owner = kind.replace("const ", "").strip(" *").removeprefix("divfree_")
        if name in MAY_BE_NULL:
            return None
        if owner in made and name != "out":
            return made[owner]._handle
        return b"no/such" if kind == "const char *" else room.ctypes if "*" in kind else numbers.get(name, 1)

    return [value(kind, name) for kind, name in function.parameters]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.name)
def test_null_and_bad_sizes_are_refused(function, tmp_path):
    call, made, room = getattr(library, f"divfree_{function.name}"), handles(tmp_path), np.zeros(4000)
    if function.verb == "free":
        other = made["mesh" if function.owner != "mesh" else "space"]
        call(None), call(other._handle)
        assert other.count(divfree.COUNT_CELLS) == 8
        return
    for place, (kind, name) in enumerate(function.parameters):
        faults = []
        if "*" in kind and name not in MAY_BE_NULL and (function.verb != "evaluate" or "const" in kind):
            faults.append((None, divfree.ERROR_NULL_POINTER))
        if "divfree_" in kind and "*" in kind and name != "out":
            faults.append((made["probes" if "probes" not in kind else "mesh"]._handle, divfree.ERROR_INVALID_ARGUMENT))
        if name in ("n", "capacity") or name.startswith("n_"):
            faults += [(size, divfree.ERROR_INVALID_ARGUMENT) for size in ([-1] if name == "capacity" else [-1, 2**62])]
        for fault, expected in faults:
            arguments = plausible(function, made, room)
            usual = call(*arguments)
            room[:] = 0
            arguments[place] = fault
            # A call that fails for another reason as well may give that one.
            assert call(*arguments) in {expected, usual} - {divfree.OK, divfree.ERROR_INTERNAL}, (
                name,
                library.divfree_last_error(),
            )
            assert not room.any() and library.divfree_last_error()


def test_a_short_buffer_is_left_alone(tmp_path):
    solution, room, length = handles(tmp_path)["solution"], np.ones(5), ctypes.c_int64(-1)
    assert (
        library.divfree_solution_velocity(solution._handle, 5, room.ctypes, ctypes.byref(length))
        == divfree.ERROR_BUFFER_TOO_SMALL
    )
    assert (room == 1).all() and length.value == -1 and b"66 are needed" in library.divfree_last_error()


def test_statuses_have_their_names():
    for name, value, _ in Header().constants:
        if name.startswith("ERROR_"):
            assert library.divfree_status_name(value).decode() == f"DIVFREE_{name}"
    assert library.divfree_status_name(-1) == b"an unknown status" and library.divfree_set_error(2, None) == 2
