! Flow round a cylinder in a channel, from Fortran.
! Build: gfortran $(pkg-config --variable=fortran_source divfree) channel_fortran.f90 $(pkg-config --libs divfree)
module channel_data
  use, intrinsic :: iso_c_binding, only: dp => c_double
  implicit none
contains
  subroutine inflow(xy, time, u)
    real(dp), intent(in) :: xy(:, :), time
    real(dp), intent(out) :: u(:, :)
    u(1, :) = 6 * xy(2, :) * (1 - xy(2, :))
    u(2, :) = 0 * time
  end subroutine
end module

program channel
  use divfree
  use channel_data
  implicit none
  integer, parameter :: wall = 1, outlet = 2, inlet = 3, cylinder = 4
  type(divfree_domain) :: domain
  type(divfree_mesh) :: mesh
  type(divfree_space) :: space
  type(divfree_problem) :: problem
  type(divfree_solution) :: solution
  real(dp), allocatable :: force(:), gradient(:, :, :), pressure(:)
  real(dp) :: outflow

  call divfree_domain_create(domain)
  call divfree_domain_add_polygon(domain, [real(dp) :: 0, 0, 3, 0, 3, 1, 0, 1], [wall, outlet, wall, inlet], 0.0_dp)
  call divfree_domain_add_circle(domain, 1.0_dp, 0.45_dp, 0.2_dp, cylinder, 0.05_dp)
  call divfree_domain_mesh(domain, 0.2_dp, 0.3_dp, mesh)

  call divfree_space_create(mesh, DIVFREE_SCOTT_VOGELIUS, 2, space)
  call divfree_problem_create(space, problem)
  call divfree_problem_set_velocity(problem, inlet, inflow)
  call divfree_problem_set_traction(problem, outlet)
  call divfree_problem_set_velocity(problem, DIVFREE_OTHER_BOUNDARY)

  call divfree_problem_solve(problem, solution)
  call divfree_solution_force(solution, cylinder, force)
  call divfree_solution_evaluate(solution, reshape([2.0_dp, 0.3_dp], [2, 1]), gradient=gradient, pressure=pressure)
  call divfree_solution_flux(solution, outlet, outflow)
  print '(3(f0.9, 1x))', force(1), gradient(1, 2, 1), pressure(1)

  deallocate(force, gradient, pressure)
  call divfree_solution_free(solution)
  call divfree_problem_free(problem)
  call divfree_space_free(space)
  call divfree_mesh_free(mesh)
  call divfree_domain_free(domain)
  if (abs(outflow - 1) > 1e-12_dp) error stop 'mass is lost'
end program
