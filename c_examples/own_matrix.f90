! The host assembles its own linear Laplacian and load on the split, and gets the library's answer.
! Build: as channel_fortran.f90, which is best read first.
program own_matrix
  use, intrinsic :: iso_c_binding, only: dp => c_double
  use divfree
  implicit none
  real(dp), parameter :: gravity(2) = [0.3_dp, -1.0_dp]
  type(divfree_mesh) :: mesh
  type(divfree_space) :: space
  type(divfree_problem) :: problem
  type(divfree_matrix) :: matrix
  type(divfree_solution) :: solutions(2)
  real(dp), allocatable :: xy(:, :), values(:), load(:, :), u(:, :), p(:), expected_u(:, :), expected_p(:)
  integer, allocatable :: cells(:, :), starts(:), columns(:), next(:)
  real(dp) :: edges(2, 3), area, gaps(2)
  integer :: cell, a, b, i, row, rows

  ! 1. The conditions stay with the problem.
  call divfree_mesh_rectangle(0.0_dp, 0.0_dp, 2.0_dp, 1.0_dp, 12, 6, 3, mesh)
  call divfree_space_create(mesh, DIVFREE_POWELL_SABIN, 1, space)
  call divfree_problem_create(space, problem)
  call divfree_problem_set_parabolic_inflow(problem, 4, 1.0_dp)
  call divfree_problem_set_traction(problem, 2)
  call divfree_problem_set_velocity(problem, DIVFREE_OTHER_BOUNDARY)

  ! 2. Assemble on the split, with row 2 (node - 1) + i for component i. Repeated entries are added up.
  call divfree_space_node_coordinates(space, xy)
  call divfree_space_split_cells(space, cells)
  rows = size(xy)
  allocate(starts(rows + 1), columns(18 * size(cells, 2)), values(18 * size(cells, 2)), load(2, rows / 2))
  starts(1) = 1
  do row = 1, rows
    starts(row + 1) = starts(row) + 3 * count(cells == (row + 1) / 2)
  end do
  allocate(next, source=starts)
  load = 0
  do cell = 1, size(cells, 2)
    edges = xy(:, cshift(cells(:, cell), 2)) - xy(:, cshift(cells(:, cell), 1))
    area = (edges(1, 1) * edges(2, 2) - edges(2, 1) * edges(1, 2)) / 2
    do a = 1, 3
      load(:, cells(a, cell)) = load(:, cells(a, cell)) + gravity * area / 3
      do i = 1, 2
        row = 2 * (cells(a, cell) - 1) + i
        do b = 1, 3
          columns(next(row)) = 2 * (cells(b, cell) - 1) + i
          values(next(row)) = dot_product(edges(:, a), edges(:, b)) / (4 * area)
          next(row) = next(row) + 1
        end do
      end do
    end do
  end do
  call divfree_matrix_create(rows, starts, columns, values, matrix)
  call divfree_problem_solve_with(problem, matrix, load, solutions(1))

  ! 3. Compare with the library's own assembly.
  call divfree_problem_set_force_values(problem, DIVFREE_CONSTANT, gravity)
  call divfree_problem_solve(problem, solutions(2))
  call divfree_solution_velocity(solutions(1), u)
  call divfree_solution_pressure(solutions(1), p)
  call divfree_solution_velocity(solutions(2), expected_u)
  call divfree_solution_pressure(solutions(2), expected_p)
  gaps = [maxval(abs(u - expected_u)), maxval(abs(p - expected_p))]
  print '(a, 2es9.1)', 'largest differences in velocity and pressure:', gaps

  deallocate(xy, values, load, u, p, expected_u, expected_p, cells, starts, columns, next)
  call divfree_solution_free(solutions(1))
  call divfree_solution_free(solutions(2))
  call divfree_matrix_free(matrix)
  call divfree_problem_free(problem)
  call divfree_space_free(space)
  call divfree_mesh_free(mesh)
  if (any(gaps > 1e-9_dp)) error stop 'the answers differ'
end program
