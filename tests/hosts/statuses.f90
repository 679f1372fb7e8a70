! Statuses, strings and the lifetime of callbacks in the Fortran module.
module statuses_data
  use, intrinsic :: iso_c_binding, only: dp => c_double
  implicit none
contains
  subroutine shear(xy, time, u)
    real(dp), intent(in) :: xy(:, :), time
    real(dp), intent(out) :: u(:, :)
    u(1, :) = 3 * xy(2, :)
    u(2, :) = time
  end subroutine

  logical function impatient(message, fraction)
    character(*), intent(in) :: message
    real(dp), intent(in) :: fraction
    impatient = message /= 'factorising' .or. fraction < 0
  end function
end module

program statuses
  use divfree
  use statuses_data
  implicit none
  real(dp), parameter :: xy(2, 4) = reshape([0, 0, 1, 0, 1, 1, 0, 1], [2, 4])
  type(divfree_mesh) :: mesh
  type(divfree_space) :: space
  type(divfree_problem) :: problem, copy
  type(divfree_solution) :: solution
  character(:), allocatable :: name
  real(dp), allocatable :: gradient(:, :, :)
  integer :: status

  call divfree_mesh_create(xy, reshape([1, 2, 3, 1, 3, 5], [3, 2]), mesh, status)
  if (status /= DIVFREE_ERROR_INDEX_OUT_OF_RANGE) error stop 1
  if (index(divfree_last_error(), 'cell 2 names vertex 5') /= 1) error stop 2
  call divfree_mesh_create(xy, reshape([1, 2, 3, 1, 3, 4], [3, 2]), mesh)
  call divfree_mesh_tag_facets(mesh, 1, reshape([1, 2, 3], [3, 1]), status)
  if (status /= DIVFREE_ERROR_INVALID_ARGUMENT) error stop 3
  call divfree_mesh_tag_facets(mesh, 1, reshape([1, 2], [2, 1]))
  call divfree_mesh_name_tag(mesh, DIVFREE_FACET_TAG, 1, 'sea bed   ')
  call divfree_mesh_tag_name(mesh, DIVFREE_FACET_TAG, 1, name)
  if (name /= 'sea bed' .or. len(name) /= 7) error stop 4

  call divfree_space_create(mesh, DIVFREE_SCOTT_VOGELIUS, 2, space)
  call divfree_problem_create(space, problem)
  call divfree_problem_set_velocity(problem, DIVFREE_OTHER_BOUNDARY, shear)
  call divfree_problem_on_space(problem, space, copy)
  call divfree_problem_free(problem)
  call divfree_problem_set_monitor(copy, impatient)
  call divfree_problem_solve(copy, solution, status)
  if (divfree_status_name(status) /= 'DIVFREE_ERROR_CANCELLED') error stop 5
  call divfree_problem_set_monitor(copy)
  call divfree_problem_solve(copy, solution)
  call divfree_solution_evaluate(solution, xy, gradient=gradient)
  if (any(abs(gradient(1, 2, :) - 3) > 1e-12_dp)) error stop 6

  deallocate(name, gradient)
  call divfree_solution_free(solution)
  call divfree_problem_free(copy)
  call divfree_space_free(space)
  call divfree_mesh_free(mesh)
  call divfree_mesh_free(mesh)
end program
