! The two-loop sunrise with three different masses, above its threshold.
program sunrise
  use line_mod
  implicit none

  real(c_double), parameter :: s = 60, m1 = sqrt(2d0), m2 = sqrt(3d0), m3 = sqrt(5d0)
  type(line_system) :: family
  type(line_solver) :: solver
  complex(c_double_complex) :: masters(-4:0, 7)
  integer :: k, stat

  call family%load("2L-sun-full")
  call solver%init(family, digits=8, eps_max=0)
  call solver%evaluate([s, m1**2, m2**2, m3**2], masters, stat=stat)
  ! A failure of load or init would show here too.
  if (stat /= 0) error stop line_error_message()

  do k = -2, 0
    print "(a, i0, t8, 2f13.6)", "eps^", k, masters(k, 7)
  end do

  call solver%free()
  call family%free()
end program
