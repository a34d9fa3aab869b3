#!/usr/bin/env bash
# Builds reelfs under the sanitizers, in build-address/ and build-thread/, and exercises it.
#   tests/sanitize.sh                 replays the fuzz seeds, and runs the load test briefly
#   tests/sanitize.sh load SECONDS    runs the load test that long under each sanitizer
#   tests/sanitize.sh fuzz SECONDS [TARGET...]
#                                     fuzzes each target that long; see tests/fuzz/targets.h
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
job=${1:-quick}
seconds=${2:-5}

build() {
  cmake -B "build-$1" -G Ninja -DCMAKE_CXX_COMPILER=clang++ -DREELFS_SANITIZE="$1" -DREELFS_UNITY=ON \
    -DREELFS_WERROR=ON --log-level=WARNING
  cmake --build "build-$1" --parallel "$(nproc)" --target "${@:2}"
}

# Any further arguments are libFuzzer's.
fuzz() {
  local corpus=build-address/corpus/$1
  mkdir -p "$corpus"
  REELFS_FUZZ_TARGET=$1 REELFS_FUZZ_CORPUS=$corpus setarch -R build-address/reelfs-fuzz "$corpus" \
    -artifact_prefix="build-address/$1-" -max_len=16384 -timeout=20 -rss_limit_mb=2048 -malloc_limit_mb=256 "${@:2}"
}

load() {
  cmake --build build --parallel "$(nproc)" --target reelfs-tests
  for kind in address thread; do
    build "$kind" reelfs
    # clang 14's runtimes cannot cope with the address randomisation of newer kernels.
    REELFS_PROGRAM=$PWD/build-$kind/reelfs REELFS_SANITIZED=1 REELFS_LOAD_SECONDS=$seconds \
      setarch -R build/reelfs-tests --gtest_filter='Load.*'
  done
}

tools/setup.sh tests sanitize
case $job in
  quick | fuzz)
    build address reelfs-fuzz
    targets=("${@:3}")
    if ((${#targets[@]} == 0)); then read -ra targets <<<"$(setarch -R build-address/reelfs-fuzz)"; fi
    for target in "${targets[@]}"; do
      if [[ $job == fuzz ]]; then
        fuzz "$target" -max_total_time="$seconds"
      else
        fuzz "$target" -runs=0 -verbosity=0
        echo "Replayed the inputs of $target."
      fi
    done
    if [[ $job == quick ]]; then load; fi
    ;;
  load) load ;;
  *)
    echo "usage: tests/sanitize.sh [load SECONDS | fuzz SECONDS [TARGET...]]" >&2
    exit 2
    ;;
esac
