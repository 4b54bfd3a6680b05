! The cross section of light-by-light scattering, with the same points as cpp/light_by_light.cpp, which says
! where the known value comes from. Energies are in units of the electron's mass.
program light_by_light
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use line_mod
  implicit none

  ! The last is the square of the electron's reduced Compton wavelength, in microbarn.
  real(dp), parameter :: pi = acos(-1.0_dp), alpha = 1/137.035999_dp, microbarn = 1.491193e9_dp
  real(dp), parameter :: low = 0.01_dp, exact = 973*alpha**4*low**6*microbarn/(10125*pi)
  integer, parameter :: intervals = 10, energies = 15000

  type(line_system) :: amplitude
  type(line_solver) :: solver
  type(line_anchors) :: tables
  real(dp) :: sample(2, 0:399), found, s, start, finish
  real(dp), save :: sigma(0:energies - 1)
  character(4096) :: folder
  integer :: k, fallbacks

  call get_command_argument(1, folder)
  if (folder == "") folder = "examples/light_by_light"
  call amplitude%load(trim(folder))
  call solver%init(amplitude, digits=5, eps_max=0)
  found = cross_section(low, 4)
  print "(a)", "Fortran: light by light"
  print "(a, f4.2, a, es10.4, a, es10.4)", "omega ", low, ": ", found, " microbarn, Euler-Heisenberg ", exact

  do k = 0, 399
    s = 4*(1.2_dp + 0.004_dp*k)**2
    sample(:, k) = [s, -s*(0.01_dp + 0.49_dp*mod(0.618034_dp*k, 1.0_dp))]
  end do
  call solver%set("tables", "yes")
  call solver%set("threads", 2)
  call solver%prepare(sample, tables)
  call solver%set_anchors(tables)

  call cpu_time(start)
  do k = 0, energies - 1
    sigma(k) = cross_section(1.25_dp + 0.0001_dp*k, intervals)
  end do
  call cpu_time(finish)
  call solver%get("fallbacks", fallbacks)
  print "(a, f6.4, a, f5.3)", "peak: ", maxval(sigma), " microbarn at omega ", 1.2499_dp + 0.0001_dp*maxloc(sigma, 1)
  print "(i0, a, f5.2, a, i0, a)", 2*energies*intervals, " points in", finish - start, " s, ", fallbacks, &
    " of them not from the tables"
  if (.not. abs(found/exact - 1) < 1e-4_dp) error stop "THEY DISAGREE"

  call tables%free()
  call solver%free()
  call amplitude%free()

contains

  ! For two photons of the energy omega, over one hemisphere, with two Gauss nodes in each interval.
  real(dp) function cross_section(omega, count)
    real(dp), intent(in) :: omega
    integer, intent(in) :: count
    real(dp), parameter :: copies(5) = [2, 2, 2, 2, 8]
    complex(dp) :: helicities(-2:0, 5)
    real(dp) :: s, cosine, total
    integer :: k

    s = 4*omega**2
    total = 0
    do k = 0, 2*count - 1
      cosine = (k/2 + 0.5_dp + (mod(k, 2) - 0.5_dp)/sqrt(3.0_dp))/count
      call solver%evaluate([s, -s*(1 - cosine)/2], helicities)
      total = total + sum(copies*abs(helicities(0, :))**2)
    end do
    cross_section = alpha**4*microbarn*total/(2*count)/(128*pi*s)
  end function
end program
