#!/bin/sh
# Builds for 64-bit ARM and runs, under qemu-user, the tests of the arithmetic and one integral
# with each instruction set. `make test-arm` sees to the tools.
set -eu
cd "$(dirname "$0")/.."
triple=aarch64-unknown-linux-gnu
cargo=${CARGO:-cargo}

if [ ! -d "$(rustc --print target-libdir --target $triple)" ]; then
    rustup target add $triple ||
        { echo "$0: Rust's standard library for $triple is missing" >&2; exit 1; }
fi

export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=qemu-aarch64
export QEMU_LD_PREFIX="${QEMU_LD_PREFIX:-/usr/aarch64-linux-gnu}"
# Unoptimised, for a short build. The variable is Cargo's own, and the caller may ask for more.
export CARGO_PROFILE_DEV_OPT_LEVEL="${CARGO_PROFILE_DEV_OPT_LEVEL:-0}"
# For GMP, MPFR and MPC.
export CC=aarch64-linux-gnu-gcc CFLAGS="-O0"

# for_arm SUBCOMMAND ARGUMENT...
for_arm() {
    subcommand=$1
    shift
    "$cargo" "$subcommand" --locked --target $triple --target-dir "${CARGO_TARGET_DIR:-target}/arm" \
        --features gmp-mpfr-sys/force-cross "$@"
}

box() { for_arm run --quiet -- eval 1L-box --at s=1,t=-3 --option "instruction_set=$1"; }

for_arm test --lib -- number:: series::

neon=$(box neon)
portable=$(box portable)
printf 'neon:\n%s\nportable:\n%s\n' "$neon" "$portable"
[ "$neon" = "$portable" ] || { echo "$0: the instruction sets disagree" >&2; exit 1; }
