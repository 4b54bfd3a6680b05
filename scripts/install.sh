#!/bin/sh
# Installs what Cargo has built. Nothing that it writes names the prefix, which may be moved.
#
#     install.sh LIBRARY_FOLDER COMMAND PREFIX
set -eu
[ $# -eq 3 ] || { echo "usage: $0 LIBRARY_FOLDER COMMAND PREFIX" >&2; exit 2; }
[ "$(uname -s)" = Linux ] || { echo "$0: only Linux is supported" >&2; exit 2; }
built=$1 command=$2 prefix=$3
root=$(cd "$(dirname "$0")/.." && pwd)
version=$(sed -n 's/^version = "\(.*\)"$/\1/p' "$root/Cargo.toml" | head -n 1)
soname=$(objdump -p "$built/libline.so" | awk '$1 == "SONAME" { print $2 }')
[ -n "$soname" ] || { echo "$0: $built/libline.so has no SONAME" >&2; exit 1; }
# What Rust's standard library needs from the system. cmake/lineTargets.cmake has the same list.
static_libs="-lpthread -ldl -lm -lrt -lutil"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Cargo's archive exposes its copies of GMP, MPFR and Rust's runtime. In one object whose only
# global symbols are ours, they can neither clash with a host's own nor take their place.
nm -D --defined-only "$built/libline.so" | awk '$3 ~ /^line_/ { print $3 }' >"$scratch/symbols"
sed 's/^/--undefined=/' "$scratch/symbols" >"$scratch/roots"
ld -r --gc-sections --force-group-allocation --strip-debug "@$scratch/roots" \
    -o "$scratch/line.o" "$built/libline.a"
objcopy --keep-global-symbols="$scratch/symbols" --remove-section=.llvmbc \
    --remove-section=.llvmcmd --remove-section=.llvm_addrsig "$scratch/line.o"
# The code that was dropped leaves its undefined symbols behind.
objcopy --strip-unneeded "$scratch/line.o"
ar rcsD "$scratch/libline.a" "$scratch/line.o"

for template in "$root"/cmake/*.in; do
    sed -e "s/@VERSION@/$version/g" -e "s/@STATIC_LIBS@/$static_libs/g" "$template" \
        >"$scratch/$(basename "$template" .in)"
done

# put MODE FOLDER FILE...
put() {
    mode=$1 folder=$prefix/$2
    shift 2
    [ -d "$folder" ] || install -d "$folder"
    install -m "$mode" "$@" "$folder"
}
put 755 bin "$command" "$scratch/line-config"
put 644 include "$root/include/line.h" "$root/include/line.hpp"
put 644 include/line "$root"/include/line/*.hpp
put 644 lib "$scratch/libline.a"
install -m 755 "$built/libline.so" "$prefix/lib/libline.so.$version"
ln -sf "libline.so.$version" "$prefix/lib/$soname"
ln -sf "$soname" "$prefix/lib/libline.so"
put 644 lib/pkgconfig "$scratch/line.pc"
put 644 lib/cmake/line "$root"/cmake/*.cmake "$scratch/lineConfigVersion.cmake"
put 644 share/line "$root/bindings/fortran/line_mod.f90"
put 644 share/doc/line "$root/README.md" "$root"/COPYING*
put 644 share/doc/line/docs "$root"/docs/*.*
