#!/bin/sh
# Uses what `make dist` wrote as a user would: the archive after it was unpacked and moved, and the
# wheel in a fresh environment.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
version=$(sed -n 's/^version = "\(.*\)"$/\1/p' "$root/Cargo.toml" | head -n 1)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'exit 1' HUP INT TERM
cd "$scratch"
unset LD_LIBRARY_PATH LINE_LIBRARY PYTHONPATH
export LINE_CACHE_DIR="$scratch/cache"

# expect TEXT COMMAND...
expect() {
    text=$1
    shift
    if ! "$@" >output || ! grep -qF -- "$text" output; then
        cat output >&2
        echo "$0: \`$*\` failed, or did not print $text" >&2
        exit 1
    fi
    echo "ok: $*"
}

mkdir unpacked
tar -C unpacked -xzf "$root/build/dist/line-$version"-x86_64-linux-glibc*.tar.gz
mv unpacked/line-* moved
make --silent -f "$root/examples/Makefile" LINE_CONFIG="$scratch/moved/bin/line-config"

# The finite parts of the box at s = 1, t = -3, and of the sunrise at s = 60.
box=3.741614747 sunrise=65.52872
expect $box moved/bin/line eval 1L-box --at s=1,t=-3
expect $box ./box_c
expect $sunrise ./sunrise_fortran
expect 3.74161 ./box_fortran77
./own_system_cpp >/dev/null

# This processor has nothing after SSE3, and qemu stops at an instruction that it lacks.
if command -v qemu-x86_64 >/dev/null; then
    expect $box qemu-x86_64 -cpu qemu64 moved/bin/line eval 1L-box --at s=1,t=-3 --digits 60
else
    echo "skipped: the old processor, for want of qemu-x86_64"
fi

"${PYTHON:-python3}" -m venv venv
venv/bin/python -m pip install --quiet --no-compile --disable-pip-version-check \
    "$root/build/dist/line-$version"-py3-none-manylinux_2_28_x86_64.whl
cat >box.py <<'END'
import line

print(line.Solver(line.System("1L-box"), digits=12).evaluate([[1, -3]])[0, 2, 2].real)
END
expect $box venv/bin/python box.py
