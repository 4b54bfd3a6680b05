! As values.c, but through doubles.
program values
  use line_mod
  implicit none
  character(4096) :: argument(5)
  type(line_system) :: family
  type(line_solver) :: solver
  type(line_result) :: result
  complex(c_double_complex), allocatable :: series(:, :)
  integer :: k, stat

  do k = 1, 5
    call get_command_argument(k, argument(k))
  end do
  call family%load(argument(1))
  call solver%init(family)
  if (argument(2) /= "-") call solver%start_from(argument(2))
  call solver%set_integrals(argument(4:4))
  call solver%set("eps_max", argument(5))
  call solver%solve(argument(3), result)
  call solver%allocate(series)
  call result%get_values(series, stat=stat)
  if (stat /= 0) error stop line_error_message()
  print "(i0, 2es27.17e3)", (k, series(k, 1), k = lbound(series, 1), ubound(series, 1))
end program
