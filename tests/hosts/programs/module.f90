! The Fortran module, under traps, run-time checks and OpenMP. Writes into the current folder.
module checks
  use, intrinsic :: iso_c_binding
  use line_mod
  implicit none
  integer, parameter :: dp = c_double
  real(dp), parameter :: pi = acos(-1.0_dp), euler = 0.5772156649015329_dp
  character(*), parameter :: bubble_form = "Gamma[eps] Gamma[1 - eps]^2 / Gamma[2 - 2 eps]"
  integer :: failures = 0, stat

contains

  subroutine check(condition, what)
    logical, intent(in) :: condition
    character(*), intent(in) :: what
    if (condition) return
    failures = failures + 1
    print "(4a)", "failed: ", what, "; last message: ", line_error_message()
  end subroutine

  subroutine failed(status, words)
    integer, intent(in) :: status
    character(*), intent(in) :: words
    call check(stat == status .and. index(line_error_message(), words) > 0, words)
  end subroutine

  ! The finite part of the massless box; check.h has the formula.
  logical function is_box(z, s, t)
    complex(dp), intent(in) :: z
    real(dp), intent(in) :: s, t
    complex(dp) :: ls, lt, exact
    ls = cmplx(log(s), -pi, dp)
    lt = log(-t)
    exact = (2*ls*lt + 2*euler*(ls + lt + euler) - 4*pi**2/3)/(s*t)
    is_box = abs(z - exact) < 2e-8_dp*abs(exact)
  end function

  logical elemental function is_nan(z)
    complex(dp), intent(in) :: z
    is_nan = all(ibits(transfer(z, [0_c_int64_t]), 51, 12) == 4095)
  end function

  integer(c_int) function cancel_once(data, stage, done, total) bind(c)
    type(c_ptr), value :: data
    character(kind=c_char), intent(in) :: stage(*)
    integer(c_int64_t), value :: done, total
    integer, pointer :: calls
    call c_f_pointer(data, calls)
    call check(stage(1) /= c_null_char .and. (total == 0 .or. done <= total), "a report")
    calls = calls + 1
    cancel_once = merge(1, 0, calls == 1)
  end function

  subroutine boundaries()
    type(line_builder) :: builder
    type(line_system) :: system
    type(line_solver) :: solver
    type(line_boundary) :: boundary
    type(line_result) :: result
    real(dp) :: eps(12)
    complex(dp) :: samples(12, 1)
    character(30) :: eps_text(12), sample_text(12, 1)
    integer :: k

    call builder%init(["s"])
    call builder%set_entry("s", 1, 1, "-eps/s")
    call builder%set("prescription", "s")
    call builder%build(system)
    call solver%init(system, digits=12)

    call boundary%from_closed_forms(system, "s=-1", [bubble_form])
    call boundary%save("bubble.json", stat)
    call boundary%load(system, "bubble.json")
    call expect_bubble("a saved closed form")
    call solver%solve([-2.0_dp], result)
    call boundary%from_result(result)
    call solver%set("digits", 6)
    call expect_bubble("a result")
    call boundary%from_laurent(system, "s=-1", -1, cmplx(reshape([1.0_dp, 2 - euler], [2, 1]), kind=dp), &
                               errors=reshape([0.0_dp, 1e-9_dp], [2, 1]))
    call expect_bubble("Laurent coefficients")
    call boundary%from_laurent(system, "s=-1", -1, reshape(["1             ", "1.422784335098"], [2, 1]))
    call expect_bubble("Laurent coefficients as text")
    call boundary%from_regions(system, "s=0", "s=-1", [1], ["-eps"], [bubble_form])
    call expect_bubble("regions")

    eps = [(k/256.0_dp, k = -11, 11, 2)]
    samples(:, 1) = gamma(eps)*gamma(1 - eps)**2/gamma(2 - 2*eps)
    write (eps_text, "(i0, '/256')") (k, k = -11, 11, 2)
    write (sample_text, "(es24.14)") real(samples)
    call boundary%from_samples(system, "s=-1", -1, eps, samples)
    call expect_bubble("samples")
    call boundary%from_samples(system, "s=-1", -1, eps_text, sample_text)
    call expect_bubble("samples as text")
    call boundary%from_samples(system, "s=-1", -1, eps(2:), samples, stat)
    call failed(line_status_argument, "shape")

    call result%free()
    call solver%free()
    call system%free()
    call builder%free()

  contains

    subroutine expect_bubble(what)
      character(*), intent(in) :: what
      complex(dp) :: values(-1:0, 1)
      call solver%set_boundary(boundary)
      call solver%evaluate([1.0_dp], values, stat=stat)
      call check(stat == 0, what)
      if (stat == 0) call check(abs(values(0, 1) - cmplx(2 - euler, pi, dp)) < 4e-6_dp, what)
    end subroutine

  end subroutine

  subroutine evaluations()
    type(line_system) :: box
    type(line_solver) :: solver, mine
    type(line_anchors) :: anchors
    type(line_result) :: result
    complex(dp), allocatable :: values(:, :)
    complex(dp) :: wide(-2:2, 3), batch(-2:0, 1, 16), threaded(-2:0, 1, 16)
    real(dp) :: errors(-2:0, 3), t(1, 16), number
    character(:), allocatable :: text, re, im, error
    integer :: k, n, statuses(16)
    integer(c_int64_t) :: points

    call box%load("1L-box")
    call box%get("masters", 3, text)
    call check(text == "MI[1,1,1,1]" .and. len(text) == 11, "the third master")
    call box%get("masters", 0, text, stat)
    call failed(line_status_argument, "index")
    call box%check(text, stat)
    call check(stat == 0 .and. len(text) > 0, "the report")
    call box%get("boundaries", 1, text)
    call solver%init(box, digits=8)
    call solver%start_from(text)
    call solver%allocate(values)
    call check(all(lbound(values) == [-2, 1] .and. ubound(values) == [0, 3]), "the bounds")
    call solver%evaluate([1.0_dp, -3.0_dp], values, errors)
    call check(is_box(values(0, 3), 1.0_dp, -3.0_dp) .and. all(errors < 1e-7_dp), "the box")

    ! A section with gaps; the elements beside it stay.
    wide = 7
    call solver%evaluate([(2.0_dp, 0.0_dp), (-1.0_dp, 0.0_dp)], wide(-2:0, :))
    call check(is_box(wide(0, 3), 2.0_dp, -1.0_dp) .and. all(abs(wide(1:, :) - 7) <= 0), "a section")
    call solver%evaluate([1.0_dp, -3.0_dp], wide, stat=stat)
    call failed(line_status_argument, "3 orders, not 5")
    call solver%evaluate([1.0_dp, -3.0_dp], values, errors(:, :2), stat)
    call failed(line_status_argument, "shape")
    call check(all(is_nan(wide)) .and. all(is_nan(values)), "NaN after a failure")

    call solver%solve("s=-1,t=-2", result)
    call result%get_decimal(1, 0, re, im, error)
    read (re, *) number
    call check(abs(number - (2 - euler)) < 2e-8_dp, "a decimal")
    call result%get_values(values, stat=stat)
    call check(stat == 0 .and. abs(values(0, 1) - number) < 1e-9_dp, "a result's doubles")

    call solver%set_integrals(["MI[1,1,1,1]"])
    call solver%fix("s", (2.0_dp, 0.0_dp))
    t(1, :) = [(-0.11_dp*k, k = 1, 16)]
    call solver%prepare(t, anchors)
    call anchors%save("box.anchors", stat)
    call anchors%load(box, "box.anchors")
    call anchors%get("count", n)
    call solver%set_anchors(anchors)
    call solver%evaluate(t, batch, statuses=statuses, stat=stat)
    call check(stat == 0 .and. n > 0 .and. all(statuses == 0), "a batch")
    call check(all([(is_box(batch(0, 1, k), 2.0_dp, t(1, k)), k = 1, 16)]), "a batch's values")
    call solver%evaluate(cmplx(t, kind=dp), batch(:, :, :15), stat=stat)
    call failed(line_status_argument, "shape")
    call solver%evaluate(cmplx(t, kind=dp), batch)

    !$omp parallel firstprivate(mine) num_threads(4)
    call solver%clone(mine)
    !$omp do
    do k = 1, 16
      call mine%evaluate(t(:, k), threaded(:, :, k))
    end do
    call mine%free()
    !$omp end parallel
    call check(all(abs(threaded - batch) <= 0), "the same bits on threads")
    call solver%clone(mine)
    call mine%evaluate(t, batch)
    call mine%get("points", points)
    call check(points == 16, "the counter")

    call mine%free()
    call anchors%free()
    call result%free()
    call solver%free()
    call box%free()
  end subroutine

  subroutine verification()
    type(line_system) :: family
    type(line_solver) :: solver
    type(line_result) :: result
    character(:), allocatable :: route
    integer :: digits

    call family%load("1L-box")
    call solver%init(family, digits=8)
    call solver%set("verify", "yes")
    call solver%set("explain", "yes")
    call solver%solve("s=5,t=-1", result, stat)
    call result%get("verified", digits)
    call solver%get("explanation", 1, route)
    call check(stat == 0 .and. digits >= 8 .and. index(route, "flow") > 0, "a second route")
    call result%free()
    call solver%free()
    call family%free()
  end subroutine

  ! A failure without `stat` is not lost.
  subroutine remembered_failures()
    type(line_context) :: context
    type(line_system) :: family
    type(line_solver) :: solver
    complex(dp) :: values(-2:0, 3)

    call solver%evaluate([1.0_dp, -3.0_dp], values, stat=stat)
    call failed(line_status_argument, "solver is NULL")
    call family%load("no-such-family")
    call solver%init(family, digits=8)
    call solver%evaluate([1.0_dp, -3.0_dp], values, stat=stat)
    call failed(line_status_io, "no-such-family")
    call context%init()
    call context%set("thread", 2)
    call family%load("1L-box", context, stat)
    call failed(line_status_argument, "threads")

    call family%load("1L-box")
    call solver%init(family, digits=0, stat=stat)
    call failed(line_status_argument, "digits")
    call solver%init(family)
    call solver%fix("u", 1.0_dp, stat)
    call failed(line_status_argument, "'u'")
    call solver%evaluate([1.0_dp, -3.0_dp], values, stat=stat)
    call check(stat == 0, "a failure with stat changes nothing")
    call solver%set("digit", 8)
    call solver%evaluate([1.0_dp, -3.0_dp], values, stat=stat)
    call failed(line_status_argument, "'digits'")
    call check(all(is_nan(values)), "NaN from a solver that remembers")

    call solver%free()
    call family%free()
    call context%free()
  end subroutine

  subroutine topology()
    character, parameter :: nl = new_line("a")
    type(line_context) :: context
    type(line_builder) :: builder
    type(line_system) :: system
    character(:), allocatable :: master
    integer, target, volatile :: calls

    calls = 0
    call context%init()
    call context%set_progress(cancel_once, c_loc(calls))
    call builder%init()
    call builder%set("topology", "loop-momenta: [k]"//nl//"external-momenta: [p, q]"//nl// &
      "momentum-conservation: [q, -p]"//nl//"kinematic-invariants: [s]"//nl//"masses: []"//nl// &
      "propagators: [[k, 0], [k + p, 0]]"//nl//"squared-momenta: [[p, s]]")
    call builder%set_masters(["MI[2,1]"])
    call builder%build(system, context)
    call system%derive("bubble", stat)
    call failed(line_status_cancelled, "cancelled")
    call system%derive("bubble", stat)
    call system%load("bubble")
    call system%get("masters", 1, master)
    call check(master == "MI[2,1]", "the derived folder")

    call system%free()
    call builder%free()
    call context%free()
  end subroutine

end module

program module_test
  use checks
  implicit none
  integer :: k
  call check(all([line_status_ok, line_status_argument, line_status_input, line_status_io, &
    line_status_singular, line_status_precision, line_status_branch, line_status_boundary, &
    line_status_order, line_status_unsupported, line_status_limit, line_status_cancelled, &
    line_status_internal, line_status_disagreement] == [(k, k = 0, 13)]), "the statuses")
  call check(line_status_name(line_status_singular) == "singular", "a status's name")
  call boundaries()
  call evaluations()
  call remembered_failures()
  call topology()
  call verification()
  if (failures /= 0) error stop
  print "(3a)", "passed with version ", line_version(), "."
end program
