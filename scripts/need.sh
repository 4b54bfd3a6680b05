#!/bin/sh
# Sees to system packages: installs the missing ones if it may, as root or by sudo without a
# password, and otherwise prints the command that does.
#
#     need.sh [--optional] TOOL...
#
# With --optional, what stays missing is no error.
set -eu
optional=false
[ "${1-}" != --optional ] || { optional=true; shift; }

has() { command -v "$1" >/dev/null 2>&1; }

# Debian's Python has the module venv, but cannot put pip into an environment without ensurepip.
has_python() {
    "${PYTHON:-python3}" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null
}

present() {
    case $1 in
    mpi) has mpirun && has mpicc && echo '#include <mpi.h>' | mpicc -x c -E - >/dev/null 2>&1 ;;
    mpfr) echo '#include <mpfr.h>' | cc -E - >/dev/null 2>&1 ;;
    c++) has "${CXX:-c++}" ;;
    gfortran) has "${FC:-gfortran}" ;;
    python) has_python ;;
    *) has "$1" ;;
    esac
}

packages_of() {
    case $manager:$1 in
    apt-get:cc) echo gcc libc6-dev ;;
    apt-get:c++) echo g++ ;;
    pacman:c++ | *:cc) echo gcc ;;
    *:c++) echo gcc-c++ ;;
    dnf:gfortran) echo gcc-gfortran ;;
    zypper:gfortran | pacman:gfortran) echo gcc-fortran ;;
    *:objcopy) echo binutils ;;
    apt-get:mpi) echo openmpi-bin libopenmpi-dev ;;
    pacman:mpi) echo openmpi ;;
    *:mpi) echo openmpi-devel ;;
    apt-get:mpfr) echo libmpfr-dev ;;
    dnf:mpfr | zypper:mpfr) echo mpfr-devel ;;
    apt-get:python) echo python3 python3-venv ;;
    dnf:python | zypper:python) echo python3 ;;
    apt-get:aarch64-linux-gnu-gcc) echo gcc-aarch64-linux-gnu libc6-dev-arm64-cross ;;
    zypper:qemu-*) echo qemu-linux-user ;;
    *:qemu-*) echo qemu-user ;;
    *) echo "$1" ;;
    esac
}

find_missing() {
    missing=
    for tool; do present "$tool" || missing="$missing $tool"; done
}

find_missing "$@"
[ -n "$missing" ] || exit 0

manager=
for candidate in apt-get dnf zypper pacman; do
    has $candidate && manager=$candidate && break
done
packages=
for tool in $missing; do packages="$packages $(packages_of "$tool")"; done

sudo=
[ "$(id -u)" -eq 0 ] || sudo="sudo "
case $manager in
apt-get) run="${sudo}apt-get update; ${sudo}apt-get install -y --no-install-recommends$packages" ;;
dnf | zypper) run="$sudo$manager install -y$packages" ;;
pacman) run="${sudo}pacman -S --needed --noconfirm$packages" ;;
*) run= ;;
esac

if [ -n "$run" ] && { [ -z "$sudo" ] || sudo -n true 2>/dev/null; }; then
    echo "Installing what is missing: $run"
    DEBIAN_FRONTEND=noninteractive sh -c "$run" </dev/null || true
    find_missing "$@"
    [ -n "$missing" ] || exit 0
fi

echo "Missing:$missing. Install with" >&2
echo "    ${run:-the package manager of this system}" >&2
$optional || exit 1
echo "Going on without; the tests that need them are skipped." >&2
