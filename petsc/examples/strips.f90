! Channel flow on a mesh of which each rank makes one strip.
! Run: mpiexec -n 4 strips
module strips_data
  use, intrinsic :: iso_c_binding
  implicit none
  interface
    integer(c_int) function petsc_initialize() bind(c, name='PetscInitializeNoArguments')
      import
    end function
    integer(c_int) function petsc_finalize() bind(c, name='PetscFinalize')
      import
    end function
  end interface
contains
  integer(c_int32_t) function parabola(n, xy, time, u, user) bind(c)
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: xy(2, n)
    real(c_double), value :: time
    real(c_double), intent(out) :: u(2, n)
    type(c_ptr), value :: user
    u(1, :) = 4 * xy(2, :) * (1 - xy(2, :))
    u(2, :) = 0 * time
    parabola = merge(1, 0, c_associated(user))
  end function
end module

program strips
  use mpi
  use divfree, only: DIVFREE_OTHER_BOUNDARY, divfree_last_error
  use divfree_petsc
  use strips_data
  implicit none
  integer, parameter :: outlet = 1
  integer(c_int64_t), parameter :: n = 16
  integer(c_int64_t) :: numbers(0:n, 0:n), cells(3, 2, n, n), facets(2, n), i, j, length
  real(c_double) :: xy(2, 0:n, 0:n), u(2, 0:n, 0:n), error
  type(c_ptr) :: flow = c_null_ptr
  integer :: rank, ranks, status, ignored

  if (petsc_initialize() /= 0) error stop 'PETSc did not start'
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ignored)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, ignored)

  ! 1. Neighbouring ranks give the vertices between them the same global numbers.
  do concurrent (i = 0:n, j = 0:n)
    numbers(j, i) = (rank * n + i) * (n + 1) + j
    xy(:, j, i) = [rank * n + i, j] / real(n, c_double)
  end do
  do concurrent (i = 1:n, j = 1:n)
    cells(:, 1, j, i) = [numbers(j - 1, i - 1), numbers(j - 1, i), numbers(j, i)]
    cells(:, 2, j, i) = [numbers(j - 1, i - 1), numbers(j, i), numbers(j, i - 1)]
  end do
  facets(1, :) = numbers(:n - 1, n)
  facets(2, :) = numbers(1:, n)
  status = divfree_petsc_create_fortran(MPI_COMM_WORLD, 2, (n + 1)**2, numbers, xy, 2 * n**2, cells, flow)

  ! 2. Only the last rank has facets on the outlet, but all make the call.
  if (status == 0) status = divfree_petsc_tag_facets(flow, outlet, merge(n, 0 * n, rank == ranks - 1), facets)
  if (status == 0) status = divfree_petsc_set_traction(flow, outlet, c_null_funptr, c_null_ptr)
  if (status == 0) status = divfree_petsc_set_velocity(flow, DIVFREE_OTHER_BOUNDARY, c_funloc(parabola), c_null_ptr)
  if (status == 0) status = divfree_petsc_solve(flow)
  if (status == 0) status = divfree_petsc_vertex_velocity(flow, size(u, kind=c_int64_t), u, length)
  if (status /= 0) print '(a)', divfree_last_error()
  if (status /= 0) error stop 1
  error = maxval(abs(u(1, :, :) - 4 * xy(2, :, :) * (1 - xy(2, :, :))))
  print '(a, i0, a, es9.2)', 'rank ', rank, ': largest error ', error

  call divfree_petsc_free(flow)
  if (petsc_finalize() /= 0 .or. error > 1e-2_c_double) error stop 1
end program
