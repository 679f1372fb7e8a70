! A Taylor-Green vortex between slip walls decays at its exact rate, by the midpoint scheme.
! Build: as channel_fortran.f90, which is best read first.
module vortex_data
  use, intrinsic :: iso_c_binding, only: dp => c_double
  implicit none
  real(dp), parameter :: viscosity = 0.01_dp, pi = acos(-1.0_dp)
contains
  subroutine vortex(xy, time, u)
    real(dp), intent(in) :: xy(:, :), time
    real(dp), intent(out) :: u(:, :)
    u(1, :) = sin(xy(1, :)) * cos(xy(2, :)) * exp(-2 * viscosity * time)
    u(2, :) = -cos(xy(1, :)) * sin(xy(2, :)) * exp(-2 * viscosity * time)
  end subroutine
end module

program unsteady
  use divfree
  use vortex_data
  implicit none
  type(divfree_mesh) :: mesh
  type(divfree_space) :: space
  type(divfree_problem) :: problem
  type(divfree_stepper) :: stepper
  type(divfree_solution) :: solution
  real(dp) :: error
  integer :: step, status

  call divfree_mesh_rectangle(0.0_dp, 0.0_dp, pi, pi, 6, 6, 4, mesh)
  call divfree_space_create(mesh, DIVFREE_CROSSED_QUAD, 3, space)
  call divfree_problem_create(space, problem)
  call divfree_problem_set_viscosity(problem, viscosity)
  call divfree_problem_set_convection(problem, 1)
  call divfree_problem_set_slip(problem, DIVFREE_OTHER_BOUNDARY)

  ! With a status, the host decides what a failure means.
  call divfree_stepper_create(problem, DIVFREE_SCHEME_MIDPOINT, vortex, stepper)
  do step = 1, 20
    call divfree_stepper_step(stepper, problem, 0.1_dp, status)
    if (status /= DIVFREE_OK) print '(a)', divfree_last_error()
    if (status /= DIVFREE_OK) exit
  end do
  call divfree_stepper_solution(stepper, problem, solution)
  call divfree_solution_velocity_error(solution, vortex, error)
  print '(a, es9.2)', 'error at time 2:', error

  call divfree_solution_free(solution)
  call divfree_stepper_free(stepper)
  call divfree_problem_free(problem)
  call divfree_space_free(space)
  call divfree_mesh_free(mesh)
  if (status /= DIVFREE_OK .or. error > 1e-3_dp) error stop 'the vortex is wrong'
end program
