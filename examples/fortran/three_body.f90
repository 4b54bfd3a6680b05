! The phase space of three particles, one of them massive, from its cut propagators and from anchors. Its
! finite part is s (1 - x^2 + 2 x log x)/(256 pi^3), where x = m2/s.
program three_body
  use, intrinsic :: iso_fortran_env, only: dp => real64, int64
  use line_mod
  implicit none

  integer, parameter :: points = 100000
  real(dp), parameter :: pi = acos(-1.0_dp)
  character, parameter :: nl = new_line("a")

  type(line_builder) :: builder
  type(line_system) :: family
  type(line_solver) :: solver
  type(line_anchors) :: anchors
  complex(dp) :: volume(-4:0, 1)
  real(dp) :: sample(2, 1000), point(2), x, worst = 0, start, finish
  integer(int64) :: seed = 1
  integer :: k

  call builder%init(["s ", "m2"])
  call builder%set("topology", "loop-momenta: [k, l]"//nl//"external-momenta: [p]"//nl// &
    "kinematic-invariants: [s, m2]"//nl//"squared-momenta: [[p, s]]"//nl// &
    "propagators: [[k, m2], [l, 0], [p-k-l, 0]]"//nl//"cut-propagators: [1, 2, 3]")
  call builder%build(family)
  call solver%init(family, digits=8, eps_max=0)
  call solver%set_integrals(["MI[1,1,1]"])
  do k = 1, size(sample, 2)
    sample(:, k) = draw()
  end do
  call solver%prepare(sample, anchors)
  call solver%set_anchors(anchors)

  call cpu_time(start)
  do k = 1, points
    point = draw()
    call solver%evaluate(point, volume)
    x = point(2)/point(1)
    worst = max(worst, abs(volume(0, 1)*256*pi**3/(point(1)*(1 - x**2 + 2*x*log(x))) - 1))
  end do
  call cpu_time(finish)
  print "(a, es9.2)", "largest relative error:", worst
  print "(a, f6.1)", "microseconds a point:", 1e6_dp*(finish - start)/points
  if (.not. worst < 1e-8_dp) error stop "THEY DISAGREE"

  call solver%evaluate([0.9_dp, 1.0_dp], volume)
  print "(a, f4.1)", "below the threshold:", abs(volume(0, 1))

  call anchors%free()
  call solver%free()
  call family%free()
  call builder%free()

contains

  ! A squared mass between 1 and 4, and s from 1.05 to 105 times that.
  function draw() result(own)
    real(dp) :: own(2)
    own(2) = 1 + 3*uniform()
    own(1) = 1.05_dp*own(2)*100**uniform()
  end function

  real(dp) function uniform()
    seed = mod(48271*seed, 2147483647_int64)
    uniform = real(seed, dp)/2147483647
  end function
end program
