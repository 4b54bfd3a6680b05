! The VEGAS integration of cpp/vegas.cpp, with the same points. Here each iteration is one batch,
! which the library spreads over the cores.
!
!     vegas_fortran [POINTS IN EACH ITERATION]
program vegas
  use, intrinsic :: iso_fortran_env, only: dp => real64, int64
  use line_mod
  implicit none

  integer, parameter :: bins = 8, iterations = 4
  real(dp), parameter :: volume = log(8.0_dp)*1.8_dp

  type(line_system) :: family
  type(line_solver) :: solver
  type(line_anchors) :: anchors
  complex(dp), allocatable :: box(:, :, :)
  real(dp), allocatable :: points(:, :), weights(:)
  integer, allocatable :: bin(:, :), statuses(:)
  real(dp) :: edges(0:bins, 2), mean, variance, weighted = 0, precision = 0
  integer(int64) :: seed = 1
  integer :: n = 1000, iteration, axis, b, stored, failures, stat
  character(20) :: argument

  call get_command_argument(1, argument)
  if (argument /= "") read (argument, *) n
  n = max(n, 2*bins)

  call family%load("2L-box-ml-m")
  call solver%init(family, digits=8, eps_max=0)
  call solver%set_integrals(["MI[1,1,1,1,1,1,1,0,0]"])
  call solver%fix("m2", 1.0_dp)
  call solver%set("threads", 0)

  edges = spread([(real(b, dp)/bins, b = 0, bins)], 2, 2)
  call draw(n/8)
  call solver%prepare(points, anchors)
  call solver%set_anchors(anchors, stat)
  if (stat /= 0) error stop line_error_message()
  call anchors%get("count", stored)
  print "(i0, a)", stored, " anchors"

  allocate (box(-4:0, 1, n), statuses(n))
  do iteration = 1, iterations
    call draw(n)
    call solver%evaluate(points, box, statuses=statuses)
    where (statuses /= 0) box(0, 1, :) = 0
    weights = weights*abs(points(1, :)**2*points(2, :)*box(0, 1, :))**2

    mean = sum(weights)/n
    variance = (sum(weights**2)/n - mean**2)/(n - 1)
    print "(a, i0, a, es12.5, a, es9.2)", "iteration ", iteration, ":", mean, " +-", sqrt(variance)
    weighted = weighted + mean/variance
    precision = precision + 1/variance
    do axis = 1, 2
      call refine(edges(:, axis), [(sum(weights**2, mask=bin(axis, :) == b), b = 1, bins)])
    end do
  end do
  call solver%get("failures", failures)
  print "(a, es12.5, a, es9.2)", "integral:", weighted/precision, " +-", 1/sqrt(precision)
  print "(a, i0)", "failed points: ", failures
  if (failures /= 0) error stop line_error_message()

  call anchors%free()
  call solver%free()
  call family%free()

contains

  ! New points (s, t) from the grid, with their weights and bins.
  subroutine draw(count)
    integer, intent(in) :: count
    real(dp) :: x(2), y, width, s
    integer :: k, a
    if (allocated(points)) deallocate (points, weights, bin)
    allocate (points(2, count), weights(count), bin(2, count))
    weights = volume
    do k = 1, count
      do a = 1, 2
        seed = mod(48271*seed, 2147483647_int64)
        y = bins*(real(seed, dp)/2147483647)
        bin(a, k) = int(y) + 1
        width = edges(bin(a, k), a) - edges(bin(a, k) - 1, a)
        x(a) = edges(bin(a, k) - 1, a) + (y - int(y))*width
        weights(k) = weights(k)*bins*width
      end do
      s = 5*8**x(1)
      points(:, k) = [s, -s*(1 - 0.9_dp*(2*x(2) - 1))/2]
    end do
  end subroutine

  ! Moves the edges so that the bins hold equal parts of the integrand, as far as it is known.
  subroutine refine(new, squares)
    real(dp), intent(inout) :: new(0:bins)
    real(dp), intent(in) :: squares(bins)
    real(dp) :: old(0:bins), mass(bins), share, below
    integer :: edge, k
    mass = sqrt(squares) + 0.1_dp*sum(sqrt(squares))/bins
    share = sum(mass)/bins
    old = new
    below = 0
    k = 1
    do edge = 1, bins - 1
      do while (below + mass(k) < edge*share)
        below = below + mass(k)
        k = k + 1
      end do
      new(edge) = old(k - 1) + (old(k) - old(k - 1))*(edge*share - below)/mass(k)
    end do
  end subroutine

end program
