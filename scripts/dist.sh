#!/bin/sh
# Writes to build/dist an archive of what `make install` installs, and a Python wheel. Both need
# only glibc 2.28 and an x86-64 processor of any age, whatever machine builds them.
set -eu
[ $# -eq 0 ] || { echo "usage: $0" >&2; exit 2; }
[ "$(uname -sm)" = "Linux x86_64" ] || { echo "$0: only x86-64 Linux is supported" >&2; exit 2; }
cd "$(dirname "$0")/.."
glibc=2.28
triple=x86_64-unknown-linux-gnu
platform=manylinux_$(echo $glibc | tr . _)_x86_64
tools=$PWD/build/dist-tools
target=${CARGO_TARGET_DIR:-target}/dist

# On the file system of build/dist, so that a finished file gets there by a rename.
mkdir -p build/dist
scratch=$(mktemp -d "$PWD/build/dist.XXXXXX")
trap 'rm -rf "$scratch"' EXIT
trap 'exit 1' HUP INT TERM

if ! cmp -s scripts/dist-requirements.txt "$tools/ready"; then
    "${PYTHON:-python3}" -m venv --clear "$tools"
    "$tools/bin/python" -m pip install --quiet --no-compile --disable-pip-version-check \
        --requirement scripts/dist-requirements.txt
    cp scripts/dist-requirements.txt "$tools/ready"
fi
export PATH="$tools/bin:$PATH" CARGO_ZIGBUILD_CACHE_DIR="$tools/cache"
export ZIG_GLOBAL_CACHE_DIR="$tools/cache" ZIG_LOCAL_CACHE_DIR="$tools/cache"

# gmp-mpfr-sys keeps one GMP for each value of CC. With the versions in the compiler's name, it
# never takes one that was compiled against another glibc.
zig=$(python -c 'import ziglang; print(ziglang.__path__[0])')/zig
compiler=zig-$("$zig" version)-glibc-$glibc-cc
cat >"$scratch/cc" <<END
#!/bin/sh
exec "$zig" cc -target x86_64-linux-gnu.$glibc -mcpu=baseline -g0 "\$@"
END
chmod +x "$scratch/cc"
mv "$scratch/cc" "$tools/bin/$compiler"

# The user's flags may name this machine's processor. Cargo's variable, even when it is empty,
# overrides RUSTFLAGS and the configuration files.
unset CFLAGS CPPFLAGS LDFLAGS
CC=$compiler CARGO_ENCODED_RUSTFLAGS='' \
    cargo-zigbuild zigbuild --locked --release --target $triple.$glibc --target-dir "$target"
built=$(cd "$target/$triple/release" && pwd)

# GMP has this table only if it chooses its assembly routines at run time.
readelf --symbols --wide "$built/libline.a" | grep -q ' __gmpn_cpuvec$' ||
    { echo "$0: GMP was built for one kind of processor" >&2; exit 1; }

# The archive's modes must not depend on who builds it.
umask 022
sh scripts/install.sh "$built" "$built/line" "$scratch/prefix"
sh scripts/check-glibc.sh "$scratch/prefix" $glibc "$compiler"
name=line-$("$scratch/prefix/bin/line-config" --version)-x86_64-linux-glibc$glibc
mv "$scratch/prefix" "$scratch/$name"
mkdir "$scratch/done"
tar -C "$scratch" --sort=name --owner=0 --group=0 --numeric-owner \
    -czf "$scratch/done/$name.tar.gz" "$name"

LINE_LIBRARY=$built/libline.so python -m pip wheel --quiet --disable-pip-version-check \
    --no-build-isolation --no-deps --wheel-dir "$scratch/wheel" ./bindings/python
auditwheel repair --plat "$platform" --only-plat --wheel-dir "$scratch/done" "$scratch"/wheel/*.whl

for file in "$scratch"/done/*; do
    mv "$file" build/dist
    echo "build/dist/${file##*/}"
done
