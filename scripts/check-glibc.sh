#!/bin/sh
# Fails if an installed line asks for more than a system with the given glibc has.
#
#     check-glibc.sh PREFIX VERSION COMPILER
#
# COMPILER is a `zig cc` that links against that version.
set -eu
[ $# -eq 3 ] || { echo "usage: $0 PREFIX VERSION COMPILER" >&2; exit 2; }
prefix=$1 glibc=$2 compiler=$3
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
status=0

# A version without a number, such as GLIBC_ABI_DT_RELR, counts as too new.
excess() {
    awk -v glibc="$glibc" '
        BEGIN { split(glibc, most, ".") }
        $1 == "NEEDED" && $2 !~ /^(lib(c|m|dl|rt|util|pthread|gcc_s)|ld-linux-x86-64)\.so\./ {
            print $2
        }
        $NF ~ /^GLIBC_/ {
            split(substr($NF, 7), v, ".")
            if (v[1] !~ /^[0-9]+$/ || v[1] * 1000 + v[2] > most[1] * 1000 + most[2]) print $NF
        }' "$1" | sort -u | paste -s -d ' '
}

for file in "$prefix/lib/libline.so" "$prefix/bin/line"; do
    objdump -p "$file" >"$scratch/headers"
    # A name that the linker did not find in the old glibc has no version to give it away.
    objdump -T "$file" >"$scratch/symbols"
    unknown=$(awk '/\*UND\*/ && $2 != "w" && !/(GLIBC|GCC)_/ { printf " %s", $NF }' "$scratch/symbols")
    needs=$(excess "$scratch/headers")$unknown
    [ -z "$needs" ] || { echo "$0: $file needs more than glibc $glibc: $needs" >&2; status=1; }
done

# An object's undefined names have no versions either, and some, such as stat64, come from the old
# glibc's libc_nonshared.a and not from its libc.so. So the linker judges, with nothing dropped.
# The unwinder stands in for GCC's.
"$compiler" -I"$prefix/include" "$root/examples/c/box.c" -o "$scratch/box" -Wl,--no-gc-sections \
    -Wl,--whole-archive "$prefix/lib/libline.a" -Wl,--no-whole-archive -lunwind ||
    { echo "$0: $prefix/lib/libline.a does not link against glibc $glibc" >&2; status=1; }
exit $status
