! line for Fortran 2018, over the C interface of line.h, which describes each call.
! SPDX-License-Identifier: LGPL-3.0-or-later
!
! Compile this file with the host's own compiler. It keeps no state, and never prints or stops.
!
! `stat` gets 0 or the status of a failure, whose cause line_error_message() then gives. If a call
! that makes or changes an object fails without `stat`, the object remembers: every later use of it
! fails in the same way. Indices start at 1. Assignment copies a handle, not its object; `free`
! releases the object, and so does making another in the same variable.
module line_mod
  use, intrinsic :: iso_c_binding
  implicit none
  private

  public :: line_version, line_error_message, line_status_name, line_progress
  public :: c_double, c_double_complex

  integer, parameter, public :: line_status_ok = 0, line_status_argument = 1, &
    line_status_input = 2, line_status_io = 3, line_status_singular = 4, &
    line_status_precision = 5, line_status_branch = 6, line_status_boundary = 7, &
    line_status_order = 8, line_status_unsupported = 9, line_status_limit = 10, &
    line_status_cancelled = 11, line_status_internal = 12, line_status_disagreement = 13

  integer, parameter :: sz = c_size_t, dp = c_double

  type, abstract :: line_handle
    private
    type(c_ptr) :: pointer = c_null_ptr
    integer :: failure = 0
    ! Of fixed length, so that OpenMP can copy a handle.
    character(512) :: cause = ""
  contains
    procedure :: free => release
    procedure, private :: set_text, set_integer, get_integer, get_long, get_text
    generic :: set => set_text, set_integer
    generic :: get => get_integer, get_long, get_text
  end type

  type, public, extends(line_handle) :: line_context
  contains
    procedure :: init => context_init, set_progress
  end type

  type, public, extends(line_handle) :: line_system
  contains
    procedure :: load => system_load, derive, check
  end type

  type, public, extends(line_handle) :: line_builder
  contains
    procedure :: init => builder_init, set_masters, set_matrix, set_entry, build
  end type

  type, public, extends(line_handle) :: line_result
  contains
    procedure :: get_values, get_decimal
  end type

  type, public, extends(line_handle) :: line_boundary
  contains
    procedure :: from_closed_forms, from_regions, from_result
    procedure :: load => boundary_load, save => boundary_save
    procedure, private :: laurent_doubles, laurent_text, samples_doubles, samples_text
    generic :: from_laurent => laurent_doubles, laurent_text
    generic :: from_samples => samples_doubles, samples_text
  end type

  type, public, extends(line_handle) :: line_anchors
  contains
    procedure :: load => anchors_load, save => anchors_save
  end type

  type, public, extends(line_handle) :: line_solver
  contains
    procedure :: init => solver_init, clone, set_integrals, set_boundary, start_from, set_anchors
    procedure :: allocate => allocate_values
    procedure, private :: fix_real, fix_complex, one_real, one_complex, many_real, many_complex
    procedure, private :: solve_text, solve_real, solve_complex, prepare_real, prepare_complex
    generic :: fix => fix_real, fix_complex
    generic :: evaluate => one_real, one_complex, many_real, many_complex
    generic :: solve => solve_text, solve_real, solve_complex
    generic :: prepare => prepare_real, prepare_complex
  end type

  ! An array of strings as C takes it.
  type :: c_strings
    character(kind=c_char), allocatable :: bytes(:)
    type(c_ptr), allocatable :: items(:)
  end type

  ! Stands in for an object that remembers a failure: the library takes it for no handle.
  integer(c_int64_t), target, save :: no_handle = 0

  ! The shapes of the C functions. A name lists the arguments: h a handle, s a string, a an array
  ! of strings with its length, m a new handle.
  abstract interface
    ! Returns 0 to go on. `stage` ends in a zero byte.
    integer(c_int) function line_progress(data, stage, done, total) bind(c)
      import
      type(c_ptr), value :: data
      character(kind=c_char), intent(in) :: stage(*)
      integer(c_int64_t), value :: done, total
    end function
    pure type(c_ptr) function c_text() bind(c)
      import
    end function
    integer(c_int) function c_h(h) bind(c)
      import
      type(c_ptr), value :: h
    end function
    integer(c_int) function c_hh(h, other) bind(c)
      import
      type(c_ptr), value :: h, other
    end function
    integer(c_int) function c_hm(h, made) bind(c)
      import
      type(c_ptr), value :: h
      type(c_ptr), intent(out) :: made
    end function
    integer(c_int) function c_hs(h, s) bind(c)
      import
      type(c_ptr), value :: h
      character(kind=c_char), intent(in) :: s(*)
    end function
    integer(c_int) function c_hss(h, s, t) bind(c)
      import
      type(c_ptr), value :: h
      character(kind=c_char), intent(in) :: s(*), t(*)
    end function
    integer(c_int) function c_hsm(h, s, made) bind(c)
      import
      type(c_ptr), value :: h
      character(kind=c_char), intent(in) :: s(*)
      type(c_ptr), intent(out) :: made
    end function
    integer(c_int) function c_ha(h, items, n) bind(c)
      import
      type(c_ptr), value :: h
      type(c_ptr), intent(in) :: items(*)
      integer(sz), value :: n
    end function
    integer(c_int) function c_get_integer(h, name, value) bind(c)
      import
      type(c_ptr), value :: h
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), intent(out) :: value
    end function
    integer(c_int) function c_get_text(h, name, index, text) bind(c)
      import
      type(c_ptr), value :: h
      character(kind=c_char), intent(in) :: name(*)
      integer(sz), value :: index
      type(c_ptr), intent(out) :: text
    end function
    integer(c_int) function c_one(h, point, n, values, errors, integrals, orders) bind(c)
      import
      type(c_ptr), value :: h
      type(*), intent(in) :: point(*)
      integer(sz), value :: n, integrals, orders
      complex(dp), intent(out) :: values(*)
      real(dp), intent(out), optional :: errors(*)
    end function
    integer(c_int) function c_many(h, points, m, n, values, errors, integrals, orders, each) bind(c)
      import
      type(c_ptr), value :: h
      type(*), intent(in) :: points(*)
      integer(sz), value :: m, n, integrals, orders
      complex(dp), intent(out) :: values(*)
      real(dp), intent(out), optional :: errors(*)
      integer(c_int), intent(out), optional :: each(*)
    end function
    integer(c_int) function c_prepare(h, points, m, n, made) bind(c)
      import
      type(c_ptr), value :: h
      type(*), intent(in) :: points(*)
      integer(sz), value :: m, n
      type(c_ptr), intent(out) :: made
    end function
    ! From Laurent coefficients: values, then errors. From samples: eps, then values.
    integer(c_int) function c_table(h, at, eps_min, first, second, rows, columns, made) bind(c)
      import
      type(c_ptr), value :: h
      character(kind=c_char), intent(in) :: at(*)
      integer(c_int), value :: eps_min
      type(*), intent(in), optional :: first(*), second(*)
      integer(sz), value :: rows, columns
      type(c_ptr), intent(out) :: made
    end function
  end interface

  procedure(c_text), bind(c, name="line_version") :: c_version
  procedure(c_text), bind(c, name="line_error_message") :: c_error_message
  procedure(c_h), bind(c) :: line_context_free, line_system_free, line_builder_free, &
    line_boundary_free, line_solver_free, line_result_free, line_anchors_free
  procedure(c_hh), bind(c) :: line_solver_set_boundary, line_solver_set_anchors
  procedure(c_hm), bind(c) :: line_system_check, line_solver_create, line_solver_clone, &
    line_boundary_from_result
  procedure(c_hs), bind(c) :: line_system_derive, line_solver_start_from, line_boundary_save, &
    line_anchors_save
  procedure(c_hss), bind(c) :: line_context_set_option, line_builder_set_option, &
    line_builder_set_matrix, line_solver_set_option
  procedure(c_hsm), bind(c) :: line_boundary_load, line_anchors_load, line_solver_solve
  procedure(c_ha), bind(c) :: line_builder_set_masters, line_solver_set_integrals
  procedure(c_get_integer), bind(c) :: line_system_get_integer, line_solver_get_integer, &
    line_result_get_integer, line_anchors_get_integer
  procedure(c_get_text), bind(c) :: line_system_get_text, line_solver_get_text, line_result_get_text
  procedure(c_one), bind(c) :: line_solver_evaluate, line_solver_evaluate_complex
  procedure(c_many), bind(c) :: line_solver_evaluate_batch, line_solver_evaluate_batch_complex
  procedure(c_prepare), bind(c) :: line_solver_prepare_complex
  procedure(c_table), bind(c) :: line_boundary_from_laurent, line_boundary_from_laurent_text, &
    line_boundary_from_samples, line_boundary_from_samples_text

  interface
    pure integer(sz) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
    pure type(c_ptr) function c_status_name(status) bind(c, name="line_status_name")
      import
      integer(c_int), value :: status
    end function
    integer(c_int) function line_error_set(status, message) bind(c)
      import
      integer(c_int), value :: status
      character(kind=c_char), intent(in) :: message(*)
    end function
    integer(c_int) function line_context_create(made) bind(c)
      import
      type(c_ptr), intent(out) :: made
    end function
    integer(c_int) function line_context_set_progress(h, report, data) bind(c)
      import
      type(c_ptr), value :: h, data
      type(c_funptr), value :: report
    end function
    integer(c_int) function line_system_load(name, context, made) bind(c)
      import
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), value :: context
      type(c_ptr), intent(out) :: made
    end function
    integer(c_int) function line_builder_create(items, n, made) bind(c)
      import
      type(c_ptr), intent(in) :: items(*)
      integer(sz), value :: n
      type(c_ptr), intent(out) :: made
    end function
    integer(c_int) function line_builder_set_entry(h, variable, row, column, entry) bind(c)
      import
      type(c_ptr), value :: h
      character(kind=c_char), intent(in) :: variable(*), entry(*)
      integer(sz), value :: row, column
    end function
    integer(c_int) function line_builder_build(h, context, made) bind(c)
      import
      type(c_ptr), value :: h, context
      type(c_ptr), intent(out) :: made
    end function
    integer(c_int) function line_boundary_from_closed_forms(h, at, items, n, eps_max, made) bind(c)
      import
      type(c_ptr), value :: h
      character(kind=c_char), intent(in) :: at(*)
      type(c_ptr), intent(in) :: items(*)
      integer(sz), value :: n
      integer(c_int), value :: eps_max
      type(c_ptr), intent(out) :: made
    end function
    integer(c_int) function line_boundary_from_regions(h, at, toward, masters, exponents, &
                                                       coefficients, n, made) bind(c)
      import
      type(c_ptr), value :: h
      character(kind=c_char), intent(in) :: at(*), toward(*)
      integer(sz), intent(in) :: masters(*)
      type(c_ptr), intent(in) :: exponents(*), coefficients(*)
      integer(sz), value :: n
      type(c_ptr), intent(out) :: made
    end function
    integer(c_int) function line_solver_fix(h, variable, re, im) bind(c)
      import
      type(c_ptr), value :: h
      character(kind=c_char), intent(in) :: variable(*)
      real(dp), value :: re, im
    end function
    integer(c_int) function line_solver_solve_complex(h, point, n, made) bind(c)
      import
      type(c_ptr), value :: h
      complex(dp), intent(in) :: point(*)
      integer(sz), value :: n
      type(c_ptr), intent(out) :: made
    end function
    integer(c_int) function line_result_get_values(h, values, errors, integrals, orders) bind(c)
      import
      type(c_ptr), value :: h
      complex(dp), intent(out) :: values(*)
      real(dp), intent(out), optional :: errors(*)
      integer(sz), value :: integrals, orders
    end function
    integer(c_int) function line_result_get_decimal(h, integral, power, re, im, error) bind(c)
      import
      type(c_ptr), value :: h
      integer(sz), value :: integral
      integer(c_int), value :: power
      type(c_ptr), intent(out) :: re, im, error
    end function
  end interface

contains

  ! ---- Strings. No function has a deferred length: gfortran keeps that in a static variable of
  ! the caller, which threads would share.

  pure function z(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: z
    z = trim(text) // c_null_char
  end function

  function from_c(text)
    type(c_ptr), intent(in) :: text
    character(strlen(text)) :: from_c
    character(kind=c_char), pointer :: bytes(:)
    call c_f_pointer(text, bytes, [len(from_c)])
    from_c = transfer(bytes, from_c)
  end function

  subroutine to_c(texts, n, strings)
    integer, intent(in) :: n
    character(*), intent(in) :: texts(n)
    type(c_strings), intent(out), target :: strings
    integer :: k, at, length
    allocate (strings%bytes(sum(len_trim(texts) + 1)), strings%items(n))
    at = 1
    do k = 1, n
      length = len_trim(texts(k))
      strings%bytes(at:at + length) = transfer(z(texts(k)), c_null_char, length + 1)
      strings%items(k) = c_loc(strings%bytes(at))
      at = at + length + 1
    end do
  end subroutine

  function line_version()
    character(strlen(c_version())) :: line_version
    line_version = from_c(c_version())
  end function

  ! The message of this thread's last failure.
  function line_error_message()
    character(strlen(c_error_message())) :: line_error_message
    line_error_message = from_c(c_error_message())
  end function

  function line_status_name(status)
    integer, intent(in) :: status
    character(strlen(c_status_name(int(status, c_int)))) :: line_status_name
    line_status_name = from_c(c_status_name(int(status, c_int)))
  end function

  ! ---- What all handles do

  type(c_ptr) function h(self)
    class(line_handle), intent(in), optional :: self
    h = c_null_ptr
    if (present(self)) h = merge(self%pointer, c_loc(no_handle), self%failure == 0)
  end function

  ! A call's status, or the failure that one of its objects remembers.
  integer function outcome(status, self, other)
    integer(c_int), intent(in) :: status
    class(line_handle), intent(in), optional :: self, other
    outcome = status
    if (present(other)) then
      if (other%failure /= 0) outcome = line_error_set(int(other%failure, c_int), z(other%cause))
    end if
    if (present(self)) then
      if (self%failure /= 0) outcome = line_error_set(int(self%failure, c_int), z(self%cause))
    end if
  end function

  ! Ends a call that uses `self`.
  subroutine used(self, status, stat)
    class(line_handle), intent(in) :: self
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    integer :: found
    found = outcome(status, self)
    if (present(stat)) stat = found
  end subroutine

  ! Ends a call that changes `self`.
  subroutine changed(self, status, stat, other)
    class(line_handle), intent(inout) :: self
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    class(line_handle), intent(in), optional :: other
    integer :: found
    found = outcome(status, self, other)
    if (present(stat)) then
      stat = found
    else if (found /= 0) then
      self%failure = found
      self%cause = from_c(c_error_message())
    end if
  end subroutine

  ! Ends a call that makes `self`.
  subroutine adopt(self, made, status, stat, source, other)
    class(line_handle), intent(inout) :: self
    type(c_ptr), intent(in) :: made
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    class(line_handle), intent(in), optional :: source, other
    call self%free()
    self%pointer = made
    call changed(self, int(outcome(status, source, other), c_int), stat)
  end subroutine

  integer(c_int) function misfit()
    misfit = line_error_set(int(line_status_argument, c_int), z("the arrays differ in shape"))
  end function

  ! NaN, made without an operation that could trap.
  real(dp) function nan()
    integer(c_int64_t), volatile :: bits
    bits = -1
    nan = transfer(bits, nan)
  end function

  subroutine release(self)
    class(line_handle), intent(inout) :: self
    integer(c_int) :: ignored
    select type (self)
    class is (line_context); ignored = line_context_free(self%pointer)
    class is (line_system); ignored = line_system_free(self%pointer)
    class is (line_builder); ignored = line_builder_free(self%pointer)
    class is (line_boundary); ignored = line_boundary_free(self%pointer)
    class is (line_solver); ignored = line_solver_free(self%pointer)
    class is (line_result); ignored = line_result_free(self%pointer)
    class is (line_anchors); ignored = line_anchors_free(self%pointer)
    end select
    self%pointer = c_null_ptr
    self%failure = 0
  end subroutine

  ! An option of a context, a builder or a solver.
  subroutine set_text(self, name, value, stat)
    class(line_handle), intent(inout) :: self
    character(*), intent(in) :: name, value
    integer, intent(out), optional :: stat
    integer(c_int) :: status
    select type (self)
    class is (line_context); status = line_context_set_option(h(self), z(name), z(value))
    class is (line_builder); status = line_builder_set_option(h(self), z(name), z(value))
    class default; status = line_solver_set_option(h(self), z(name), z(value))
    end select
    call changed(self, status, stat)
  end subroutine

  subroutine set_integer(self, name, value, stat)
    class(line_handle), intent(inout) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: value
    integer, intent(out), optional :: stat
    character(24) :: text
    write (text, "(i0)") value
    call set_text(self, name, text, stat)
  end subroutine

  ! A property of a system, a solver, a result or anchors: an integer, or the length of a list.
  subroutine get_long(self, name, value, stat)
    class(line_handle), intent(in) :: self
    character(*), intent(in) :: name
    integer(c_int64_t), intent(out) :: value
    integer, intent(out), optional :: stat
    integer(c_int) :: status
    select type (self)
    class is (line_system); status = line_system_get_integer(h(self), z(name), value)
    class is (line_result); status = line_result_get_integer(h(self), z(name), value)
    class is (line_anchors); status = line_anchors_get_integer(h(self), z(name), value)
    class default; status = line_solver_get_integer(h(self), z(name), value)
    end select
    call used(self, status, stat)
  end subroutine

  subroutine get_integer(self, name, value, stat)
    class(line_handle), intent(in) :: self
    character(*), intent(in) :: name
    integer(c_int32_t), intent(out) :: value
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: long
    call get_long(self, name, long, stat)
    value = int(min(long, int(huge(value), c_int64_t)), c_int32_t)
    if (value /= long) call used(self, line_error_set(int(line_status_limit, c_int), &
                                                      z("the value needs a 64-bit integer")), stat)
  end subroutine

  ! An item of a list.
  subroutine get_text(self, name, index, text, stat)
    class(line_handle), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: index
    character(:), allocatable, intent(out) :: text
    integer, intent(out), optional :: stat
    type(c_ptr) :: found
    integer(c_int) :: status
    select type (self)
    class is (line_system); status = line_system_get_text(h(self), z(name), index - 1_sz, found)
    class is (line_result); status = line_result_get_text(h(self), z(name), index - 1_sz, found)
    class default; status = line_solver_get_text(h(self), z(name), index - 1_sz, found)
    end select
    text = from_c(found)
    call used(self, status, stat)
  end subroutine

  ! ---- Contexts and systems

  subroutine context_init(self, stat)
    class(line_context), intent(inout) :: self
    integer, intent(out), optional :: stat
    type(c_ptr) :: made
    integer(c_int) :: status
    status = line_context_create(made)
    call adopt(self, made, status, stat)
  end subroutine

  subroutine set_progress(self, report, data, stat)
    class(line_context), intent(inout) :: self
    procedure(line_progress) :: report
    type(c_ptr), intent(in) :: data
    integer, intent(out), optional :: stat
    call changed(self, line_context_set_progress(h(self), c_funloc(report), data), stat)
  end subroutine

  subroutine system_load(self, name, context, stat)
    class(line_system), intent(inout) :: self
    character(*), intent(in) :: name
    class(line_context), intent(in), optional :: context
    integer, intent(out), optional :: stat
    type(c_ptr) :: made
    integer(c_int) :: status
    status = line_system_load(z(name), h(context), made)
    call adopt(self, made, status, stat, context)
  end subroutine

  subroutine derive(self, folder, stat)
    class(line_system), intent(in) :: self
    character(*), intent(in) :: folder
    integer, intent(out) :: stat
    call used(self, line_system_derive(h(self), z(folder)), stat)
  end subroutine

  subroutine check(self, report, stat)
    class(line_system), intent(in) :: self
    character(:), allocatable, intent(out) :: report
    integer, intent(out) :: stat
    type(c_ptr) :: text
    call used(self, line_system_check(h(self), text), stat)
    report = from_c(text)
  end subroutine

  ! Without `variables`, they are those of the topology.
  subroutine builder_init(self, variables, stat)
    class(line_builder), intent(inout) :: self
    character(*), intent(in), optional :: variables(:)
    integer, intent(out), optional :: stat
    type(c_strings), target :: names
    type(c_ptr) :: made
    integer(c_int) :: status
    allocate (names%items(0))
    if (present(variables)) call to_c(variables, size(variables), names)
    status = line_builder_create(names%items, size(names%items, kind=sz), made)
    call adopt(self, made, status, stat)
  end subroutine

  subroutine set_masters(self, masters, stat)
    class(line_builder), intent(inout) :: self
    character(*), intent(in) :: masters(:)
    integer, intent(out), optional :: stat
    type(c_strings), target :: names
    call to_c(masters, size(masters), names)
    call changed(self, line_builder_set_masters(h(self), names%items, size(masters, 1, sz)), stat)
  end subroutine

  subroutine set_matrix(self, variable, matrix, stat)
    class(line_builder), intent(inout) :: self
    character(*), intent(in) :: variable, matrix
    integer, intent(out), optional :: stat
    call changed(self, line_builder_set_matrix(h(self), z(variable), z(matrix)), stat)
  end subroutine

  subroutine set_entry(self, variable, row, column, entry, stat)
    class(line_builder), intent(inout) :: self
    character(*), intent(in) :: variable, entry
    integer, intent(in) :: row, column
    integer, intent(out), optional :: stat
    integer(c_int) :: status
    status = line_builder_set_entry(h(self), z(variable), row - 1_sz, column - 1_sz, z(entry))
    call changed(self, status, stat)
  end subroutine

  subroutine build(self, system, context, stat)
    class(line_builder), intent(in) :: self
    type(line_system), intent(inout) :: system
    class(line_context), intent(in), optional :: context
    integer, intent(out), optional :: stat
    type(c_ptr) :: made
    integer(c_int) :: status
    status = line_builder_build(h(self), h(context), made)
    call adopt(system, made, status, stat, self, context)
  end subroutine

  ! ---- Boundaries and anchors. Tables are values(orders or samples, masters).

  subroutine from_table(self, make, system, at, eps_min, first, second, extents, fits, stat)
    class(line_boundary), intent(inout) :: self
    procedure(c_table) :: make
    type(line_system), intent(in) :: system
    character(*), intent(in) :: at
    integer, intent(in) :: eps_min
    type(*), intent(in), optional :: first(*), second(*)
    integer(sz), intent(in) :: extents(2)
    logical, intent(in) :: fits
    integer, intent(out), optional :: stat
    type(c_ptr) :: made
    integer(c_int) :: status
    made = c_null_ptr
    if (fits) then
      status = make(h(system), z(at), int(eps_min, c_int), first, second, extents(2), &
                    extents(1), made)
    else
      status = misfit()
    end if
    call adopt(self, made, status, stat, system)
  end subroutine

  logical function alike(errors, extents)
    real(dp), intent(in), optional :: errors(:, :)
    integer, intent(in) :: extents(2)
    alike = .true.
    if (present(errors)) alike = all(shape(errors) == extents)
  end function

  subroutine laurent_doubles(self, system, at, eps_min, values, errors, stat)
    class(line_boundary), intent(inout) :: self
    type(line_system), intent(in) :: system
    character(*), intent(in) :: at
    integer, intent(in) :: eps_min
    complex(dp), intent(in) :: values(:, :)
    real(dp), intent(in), optional :: errors(:, :)
    integer, intent(out), optional :: stat
    call from_table(self, line_boundary_from_laurent, system, at, eps_min, values, errors, &
                    shape(values, sz), alike(errors, shape(values)), stat)
  end subroutine

  subroutine laurent_text(self, system, at, eps_min, values, errors, stat)
    class(line_boundary), intent(inout) :: self
    type(line_system), intent(in) :: system
    character(*), intent(in) :: at, values(:, :)
    integer, intent(in) :: eps_min
    real(dp), intent(in), optional :: errors(:, :)
    integer, intent(out), optional :: stat
    type(c_strings), target :: texts
    call to_c(values, size(values), texts)
    call from_table(self, line_boundary_from_laurent_text, system, at, eps_min, texts%items, &
                    errors, shape(values, sz), alike(errors, shape(values)), stat)
  end subroutine

  subroutine samples_doubles(self, system, at, eps_min, eps, values, stat)
    class(line_boundary), intent(inout) :: self
    type(line_system), intent(in) :: system
    character(*), intent(in) :: at
    integer, intent(in) :: eps_min
    real(dp), intent(in) :: eps(:)
    complex(dp), intent(in) :: values(:, :)
    integer, intent(out), optional :: stat
    call from_table(self, line_boundary_from_samples, system, at, eps_min, eps, values, &
                    shape(values, sz), size(eps) == size(values, 1), stat)
  end subroutine

  subroutine samples_text(self, system, at, eps_min, eps, values, stat)
    class(line_boundary), intent(inout) :: self
    type(line_system), intent(in) :: system
    character(*), intent(in) :: at, eps(:), values(:, :)
    integer, intent(in) :: eps_min
    integer, intent(out), optional :: stat
    type(c_strings), target :: nodes, texts
    call to_c(eps, size(eps), nodes)
    call to_c(values, size(values), texts)
    call from_table(self, line_boundary_from_samples_text, system, at, eps_min, nodes%items, &
                    texts%items, shape(values, sz), size(eps) == size(values, 1), stat)
  end subroutine

  ! Without `eps_max`, the forms are exact in eps.
  subroutine from_closed_forms(self, system, at, forms, eps_max, stat)
    class(line_boundary), intent(inout) :: self
    type(line_system), intent(in) :: system
    character(*), intent(in) :: at, forms(:)
    integer, intent(in), optional :: eps_max
    integer, intent(out), optional :: stat
    type(c_strings), target :: texts
    type(c_ptr) :: made
    integer(c_int) :: status, through
    through = huge(through)
    if (present(eps_max)) through = int(eps_max, c_int)
    call to_c(forms, size(forms), texts)
    status = line_boundary_from_closed_forms(h(system), z(at), texts%items, size(forms, 1, sz), &
                                             through, made)
    call adopt(self, made, status, stat, system)
  end subroutine

  ! A blank coefficient is left to the equations.
  subroutine from_regions(self, system, at, toward, masters, exponents, coefficients, stat)
    class(line_boundary), intent(inout) :: self
    type(line_system), intent(in) :: system
    character(*), intent(in) :: at, toward, exponents(:), coefficients(:)
    integer, intent(in) :: masters(:)
    integer, intent(out), optional :: stat
    type(c_strings), target :: powers, factors
    type(c_ptr) :: made
    integer(c_int) :: status
    made = c_null_ptr
    if (size(exponents) == size(masters) .and. size(coefficients) == size(masters)) then
      call to_c(exponents, size(masters), powers)
      call to_c(coefficients, size(masters), factors)
      status = line_boundary_from_regions(h(system), z(at), z(toward), masters - 1_sz, &
                                          powers%items, factors%items, size(masters, 1, sz), made)
    else
      status = misfit()
    end if
    call adopt(self, made, status, stat, system)
  end subroutine

  subroutine from_result(self, result, stat)
    class(line_boundary), intent(inout) :: self
    type(line_result), intent(in) :: result
    integer, intent(out), optional :: stat
    type(c_ptr) :: made
    integer(c_int) :: status
    status = line_boundary_from_result(h(result), made)
    call adopt(self, made, status, stat, result)
  end subroutine

  ! Makes `self` from another object and a string.
  subroutine from_text(self, make, source, text, stat)
    class(line_handle), intent(inout) :: self
    procedure(c_hsm) :: make
    class(line_handle), intent(in) :: source
    character(*), intent(in) :: text
    integer, intent(out), optional :: stat
    type(c_ptr) :: made
    integer(c_int) :: status
    status = make(h(source), z(text), made)
    call adopt(self, made, status, stat, source)
  end subroutine

  subroutine boundary_load(self, system, path, stat)
    class(line_boundary), intent(inout) :: self
    type(line_system), intent(in) :: system
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    call from_text(self, line_boundary_load, system, path, stat)
  end subroutine

  subroutine boundary_save(self, path, stat)
    class(line_boundary), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out) :: stat
    call used(self, line_boundary_save(h(self), z(path)), stat)
  end subroutine

  subroutine anchors_load(self, system, path, stat)
    class(line_anchors), intent(inout) :: self
    type(line_system), intent(in) :: system
    character(*), intent(in) :: path
    integer, intent(out), optional :: stat
    call from_text(self, line_anchors_load, system, path, stat)
  end subroutine

  subroutine anchors_save(self, path, stat)
    class(line_anchors), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out) :: stat
    call used(self, line_anchors_save(h(self), z(path)), stat)
  end subroutine

  ! ---- A solver's settings

  subroutine solver_init(self, system, digits, eps_max, stat)
    class(line_solver), intent(inout) :: self
    type(line_system), intent(in) :: system
    integer, intent(in), optional :: digits, eps_max
    integer, intent(out), optional :: stat
    type(c_ptr) :: made
    integer(c_int) :: status
    status = line_solver_create(h(system), made)
    ! With `stat` too the solver remembers, since it would go on without what was asked.
    call adopt(self, made, status, source=system)
    if (present(digits)) call self%set("digits", digits)
    if (present(eps_max)) call self%set("eps_max", eps_max)
    call used(self, 0_c_int, stat)
  end subroutine

  ! Makes `copy` a solver with the same settings, for another thread.
  subroutine clone(self, copy, stat)
    class(line_solver), intent(in) :: self
    type(line_solver), intent(inout) :: copy
    integer, intent(out), optional :: stat
    type(c_ptr) :: made
    integer(c_int) :: status
    status = line_solver_clone(h(self), made)
    if (c_associated(copy%pointer, self%pointer)) copy%pointer = c_null_ptr
    call adopt(copy, made, status, stat, self)
  end subroutine

  subroutine set_integrals(self, integrals, stat)
    class(line_solver), intent(inout) :: self
    character(*), intent(in) :: integrals(:)
    integer, intent(out), optional :: stat
    type(c_strings), target :: names
    call to_c(integrals, size(integrals), names)
    call changed(self, line_solver_set_integrals(h(self), names%items, size(integrals, 1, sz)), &
                 stat)
  end subroutine

  subroutine fix_real(self, variable, value, stat)
    class(line_solver), intent(inout) :: self
    character(*), intent(in) :: variable
    real(dp), intent(in) :: value
    integer, intent(out), optional :: stat
    call changed(self, line_solver_fix(h(self), z(variable), value, 0.0_dp), stat)
  end subroutine

  subroutine fix_complex(self, variable, value, stat)
    class(line_solver), intent(inout) :: self
    character(*), intent(in) :: variable
    complex(dp), intent(in) :: value
    integer, intent(out), optional :: stat
    call changed(self, line_solver_fix(h(self), z(variable), real(value), aimag(value)), stat)
  end subroutine

  subroutine set_boundary(self, boundary, stat)
    class(line_solver), intent(inout) :: self
    type(line_boundary), intent(in) :: boundary
    integer, intent(out), optional :: stat
    call changed(self, line_solver_set_boundary(h(self), h(boundary)), stat, boundary)
  end subroutine

  subroutine start_from(self, point, stat)
    class(line_solver), intent(inout) :: self
    character(*), intent(in) :: point
    integer, intent(out), optional :: stat
    call changed(self, line_solver_start_from(h(self), z(point)), stat)
  end subroutine

  subroutine set_anchors(self, anchors, stat)
    class(line_solver), intent(inout) :: self
    type(line_anchors), intent(in) :: anchors
    integer, intent(out), optional :: stat
    call changed(self, line_solver_set_anchors(h(self), h(anchors)), stat, anchors)
  end subroutine

  ! Anchors for the region of which points(variables, count) are a sample.
  subroutine prepare_real(self, points, anchors, stat)
    class(line_solver), intent(in) :: self
    real(dp), intent(in) :: points(:, :)
    type(line_anchors), intent(inout) :: anchors
    integer, intent(out), optional :: stat
    call prepare_complex(self, cmplx(points, kind=dp), anchors, stat)
  end subroutine

  subroutine prepare_complex(self, points, anchors, stat)
    class(line_solver), intent(in) :: self
    complex(dp), intent(in) :: points(:, :)
    type(line_anchors), intent(inout) :: anchors
    integer, intent(out), optional :: stat
    type(c_ptr) :: made
    integer(c_int) :: status
    status = line_solver_prepare_complex(h(self), points, size(points, 2, sz), &
                                         size(points, 1, sz), made)
    call adopt(anchors, made, status, stat, self)
  end subroutine

  ! ---- Evaluation, into values(eps_min:eps_max, integrals). A failure leaves NaN there.

  subroutine allocate_values(self, values, stat)
    class(line_solver), intent(in) :: self
    complex(dp), allocatable, intent(out) :: values(:, :)
    integer, intent(out), optional :: stat
    integer(c_int32_t) :: low, orders, integrals
    integer :: status
    low = 0
    orders = 0
    call self%get("integrals", integrals, status)
    if (status == 0) call self%get("eps_min", low, status)
    if (status == 0) call self%get("orders", orders, status)
    allocate (values(low:low + orders - 1, integrals))
    if (present(stat)) stat = status
  end subroutine

  subroutine one(self, evaluate, point, n, values, errors, stat)
    class(line_solver), intent(in) :: self
    procedure(c_one) :: evaluate
    type(*), intent(in) :: point(*)
    integer(sz), intent(in) :: n
    complex(dp), intent(out) :: values(:, :)
    real(dp), intent(out), optional :: errors(:, :)
    integer, intent(out), optional :: stat
    integer(c_int) :: status
    if (alike(errors, shape(values))) then
      status = evaluate(h(self), point, n, values, errors, size(values, 2, sz), size(values, 1, sz))
    else
      values = cmplx(nan(), nan(), dp)
      errors = nan()
      status = misfit()
    end if
    call used(self, status, stat)
  end subroutine

  subroutine one_real(self, point, values, errors, stat)
    class(line_solver), intent(in) :: self
    real(dp), intent(in) :: point(:)
    complex(dp), intent(out) :: values(:, :)
    real(dp), intent(out), optional :: errors(:, :)
    integer, intent(out), optional :: stat
    call one(self, line_solver_evaluate, point, size(point, 1, sz), values, errors, stat)
  end subroutine

  subroutine one_complex(self, point, values, errors, stat)
    class(line_solver), intent(in) :: self
    complex(dp), intent(in) :: point(:)
    complex(dp), intent(out) :: values(:, :)
    real(dp), intent(out), optional :: errors(:, :)
    integer, intent(out), optional :: stat
    call one(self, line_solver_evaluate_complex, point, size(point, 1, sz), values, errors, stat)
  end subroutine

  subroutine many(self, evaluate, points, extents, values, errors, statuses, stat)
    class(line_solver), intent(in) :: self
    procedure(c_many) :: evaluate
    type(*), intent(in) :: points(*)
    integer(sz), intent(in) :: extents(2)
    complex(dp), intent(out) :: values(:, :, :)
    real(dp), intent(out), optional :: errors(:, :, :)
    integer(c_int), intent(out), optional :: statuses(:)
    integer, intent(out), optional :: stat
    integer(c_int) :: status
    logical :: fits
    fits = size(values, 3) == extents(2)
    if (present(errors)) fits = fits .and. all(shape(errors) == shape(values))
    if (present(statuses)) fits = fits .and. size(statuses) == extents(2)
    if (fits) then
      status = evaluate(h(self), points, extents(2), extents(1), values, errors, &
                        size(values, 2, sz), size(values, 1, sz), statuses)
    else
      values = cmplx(nan(), nan(), dp)
      if (present(errors)) errors = nan()
      if (present(statuses)) statuses = line_status_argument
      status = misfit()
    end if
    call used(self, status, stat)
  end subroutine

  ! A batch: points(variables, count) into values(eps_min:eps_max, integrals, count).
  subroutine many_real(self, points, values, errors, statuses, stat)
    class(line_solver), intent(in) :: self
    real(dp), intent(in) :: points(:, :)
    complex(dp), intent(out) :: values(:, :, :)
    real(dp), intent(out), optional :: errors(:, :, :)
    integer(c_int), intent(out), optional :: statuses(:)
    integer, intent(out), optional :: stat
    call many(self, line_solver_evaluate_batch, points, shape(points, sz), values, errors, &
              statuses, stat)
  end subroutine

  subroutine many_complex(self, points, values, errors, statuses, stat)
    class(line_solver), intent(in) :: self
    complex(dp), intent(in) :: points(:, :)
    complex(dp), intent(out) :: values(:, :, :)
    real(dp), intent(out), optional :: errors(:, :, :)
    integer(c_int), intent(out), optional :: statuses(:)
    integer, intent(out), optional :: stat
    call many(self, line_solver_evaluate_batch_complex, points, shape(points, sz), values, errors, &
              statuses, stat)
  end subroutine

  ! ---- Any precision. With `stat`, a result that failed still gives the integrals that it has.

  subroutine solve_text(self, point, result, stat)
    class(line_solver), intent(in) :: self
    character(*), intent(in) :: point
    type(line_result), intent(inout) :: result
    integer, intent(out), optional :: stat
    call from_text(result, line_solver_solve, self, point, stat)
  end subroutine

  subroutine solve_real(self, point, result, stat)
    class(line_solver), intent(in) :: self
    real(dp), intent(in) :: point(:)
    type(line_result), intent(inout) :: result
    integer, intent(out), optional :: stat
    call solve_complex(self, cmplx(point, kind=dp), result, stat)
  end subroutine

  subroutine solve_complex(self, point, result, stat)
    class(line_solver), intent(in) :: self
    complex(dp), intent(in) :: point(:)
    type(line_result), intent(inout) :: result
    integer, intent(out), optional :: stat
    type(c_ptr) :: made
    integer(c_int) :: status
    status = line_solver_solve_complex(h(self), point, size(point, 1, sz), made)
    call adopt(result, made, status, stat, self)
  end subroutine

  subroutine get_values(self, values, errors, stat)
    class(line_result), intent(in) :: self
    complex(dp), intent(out) :: values(:, :)
    real(dp), intent(out), optional :: errors(:, :)
    integer, intent(out), optional :: stat
    integer(c_int) :: status
    if (alike(errors, shape(values))) then
      status = line_result_get_values(h(self), values, errors, size(values, 2, sz), &
                                      size(values, 1, sz))
    else
      values = cmplx(nan(), nan(), dp)
      errors = nan()
      status = misfit()
    end if
    call used(self, status, stat)
  end subroutine

  subroutine get_decimal(self, integral, power, re, im, error, stat)
    class(line_result), intent(in) :: self
    integer, intent(in) :: integral, power
    character(:), allocatable, intent(out) :: re, im, error
    integer, intent(out), optional :: stat
    type(c_ptr) :: a, b, c
    integer(c_int) :: status
    status = line_result_get_decimal(h(self), integral - 1_sz, int(power, c_int), a, b, c)
    call used(self, status, stat)
    re = from_c(a)
    im = from_c(b)
    error = from_c(c)
  end subroutine

end module
