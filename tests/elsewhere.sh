#!/usr/bin/env bash
# Tries the last commit on another system, which it makes in build-elsewhere/. It takes root.
#   tests/elsewhere.sh debian-13   builds with g++ and clang, with no warning, and runs the tests
#   tests/elsewhere.sh arm         cross-compiles, and runs the tests that need no mount under qemu-user
#   tests/elsewhere.sh libxml2     compiles against the headers of libxml2 2.12 or later
#   tests/elsewhere.sh package     builds the package from a clone, installs it, and runs the demo's job
# shellcheck disable=SC2016 # Scripts in single quotes are expanded in the other system.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
job=${1:-}
system=$PWD/build-elsewhere/$job
mkdir -p build-elsewhere

# A system is kept, so that the next run is quick.
make_once() {
  if [[ ! -e $system/made ]]; then tools/debian-root.sh make "$system" "$@"; fi
  touch "$system/made"
}

# Runs a script in the system's own clone.
in_clone() {
  rm -rf "$system/reelfs.git"
  git clone --quiet --bare --no-local . "$system/reelfs.git"
  tools/debian-root.sh run "$system" "
    [ -d /reelfs ] || git clone --quiet file:///reelfs.git /reelfs
    cd /reelfs
    git fetch --quiet origin HEAD
    git reset --quiet --hard FETCH_HEAD
    $1"
}

debian_13() {
  make_once trixie --variant=apt --include=git
  in_clone '
    tools/setup.sh tests sanitize
    cmake -B build -DREELFS_WERROR=ON --log-level=WARNING
    REELFS_NO_SKIPS=1 tests/run.sh
    cmake -B build-clang -G Ninja -DCMAKE_CXX_COMPILER=clang++ -DREELFS_WERROR=ON --log-level=WARNING
    cmake --build build-clang --parallel "$(nproc)"'
}

arm() {
  local libraries
  libraries=$(grep -oE '[a-z0-9.-]+-dev\b' packaging/debian/control | sed 's/$/:arm64/' | xargs)
  make_once bookworm --variant=apt --architectures="$(dpkg --print-architecture),arm64" --include=git,qemu-user-static
  tools/debian-root.sh run "$system" "
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
      g++-aarch64-linux-gnu cmake ninja-build ccache pkgconf:arm64 openssl xmlsec1 zip attr \
      $libraries libgtest-dev:arm64 libgmock-dev:arm64 librapidcheck-dev:arm64"
  # Tests start the program, and it starts its cache helper, so the kernel must know of qemu. From
  # Linux 6.7 a user namespace can say so for itself alone. Without /dev/fuse, mounts are skipped.
  # qemu's own heaps would take 64 MiB a thread of the address space that some tests cap.
  in_clone '
    cmake -B build -G Ninja -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
      -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DPKG_CONFIG_EXECUTABLE=aarch64-linux-gnu-pkgconf \
      -DCMAKE_CROSSCOMPILING_EMULATOR=qemu-aarch64-static -DREELFS_WERROR=ON --log-level=WARNING
    cmake --build build --parallel "$(nproc)"
    mount --bind /dev/null /dev/fuse
    unshare --map-root-user --mount sh -ec "
      mount -t binfmt_misc none /proc/sys/fs/binfmt_misc
      cat /usr/lib/binfmt.d/qemu-aarch64.conf >/proc/sys/fs/binfmt_misc/register
      REELFS_EMULATED=1 MALLOC_ARENA_MAX=1 unshare --map-user=1000 --map-group=1000 \
        ctest --test-dir build --parallel $(nproc) --output-on-failure --no-tests=error"'
}

libxml2() {
  make_once forky --variant=extract --include=libxml2-dev
  local headers=$system/usr/include/libxml2 version source
  version=$(sed -n 's/^#define LIBXML_VERSION //p' "$headers/libxml/xmlversion.h")
  if ((version < 21200)); then
    echo "$headers: this is libxml2 $version, which is older than 2.12" >&2
    exit 1
  fi
  read -ra flags <<<"$(pkg-config --cflags xmlsec1-openssl)"
  for source in $(git grep -lE '#include <(libxml|xmlsec)/' -- '*.cc' '*.h'); do
    c++ -std=c++20 -fsyntax-only -Wall -Wextra -Wno-missing-field-initializers -Werror -I. -I"$headers" "${flags[@]}" \
      -include "$source" -x c++ /dev/null
    echo "$source compiles against libxml2 $version."
  done
}

package() {
  tools/debian-root.sh make "$system" bookworm --variant=apt --include=git
  in_clone '
    packaging/build-deb.sh
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends ./build-deb/reelfs_*.deb ffmpeg attr
    cp tools/demo.sh /tmp
    cd /
    rm -rf /reelfs
    /tmp/demo.sh --installed'
}

case $job in
  debian-13 | arm | libxml2 | package)
    tools/setup.sh portable
    "${job/-/_}"
    echo "It holds: $job."
    ;;
  *)
    echo "usage: tests/elsewhere.sh debian-13|arm|libxml2|package" >&2
    exit 2
    ;;
esac
