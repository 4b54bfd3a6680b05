! Integrates the massless one-loop box over the scattering angle, at s = 1 and -1 < t < 0, with the
! same points as cpp/monte_carlo.cpp, which says where the exact result comes from.
program monte_carlo
  use, intrinsic :: iso_fortran_env, only: dp => real64, int64
  use line_mod
  implicit none

  integer, parameter :: strata = 2000
  real(dp), parameter :: pi = acos(-1.0_dp), euler = 0.5772156649015329_dp
  complex(dp), parameter :: exact(-2:0) = [(4.0_dp, 0.0_dp), cmplx(2 - 4*euler, 2*pi, dp), &
    cmplx(2*euler*(euler - 1) - 4*pi**2/3, 2*pi*(1 - euler), dp)]

  type(line_system) :: family
  type(line_solver) :: solver
  complex(dp) :: box(-2:0, 1), f(-2:0, 2), total(-2:0) = 0
  real(dp) :: variance(-2:0) = 0, u, t, start, finish
  integer(int64) :: seed = 1
  integer :: stratum, j, k, stat

  call family%load("1L-box")
  call solver%init(family, digits=8, eps_max=0)
  call solver%set_integrals(["MI[1,1,1,1]"])
  call solver%fix("s", 1.0_dp)

  ! Two points in each stratum of u, with t = -u^2. Their difference estimates the error.
  call cpu_time(start)
  do stratum = 0, strata - 1
    do j = 1, 2
      seed = mod(48271*seed, 2147483647_int64)
      u = (stratum + real(seed, dp)/2147483647)/strata
      t = -u**2
      call solver%evaluate([t], box, stat=stat)
      if (stat /= 0) error stop line_error_message()
      f(:, j) = 2*u*t*box(:, 1)/(2*strata)
    end do
    total = total + f(:, 1) + f(:, 2)
    variance = variance + abs(f(:, 1) - f(:, 2))**2
  end do
  call cpu_time(finish)

  print "(a)", "Fortran: the integral of s t Box(s, t) over -1 < t < 0, at s = 1"
  print "(a19, a23, a18)", "Monte Carlo", "error", "exact"
  do k = -2, 0
    print "(a, i0, t8, f10.6, sp, f11.6, ss, a, f12.6, f13.6, sp, f11.6, a)", &
      "eps^", k, total(k), " i", sqrt(variance(k)), exact(k), " i"
  end do
  if (.not. all(abs(total - exact) < 5*sqrt(variance))) error stop "THEY DISAGREE"
  print "(i0, a, f5.2, a)", 2*strata, " points in", finish - start, " s: they agree"

  call solver%free()
  call family%free()
end program
