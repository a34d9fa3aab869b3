#!/usr/bin/env bash
# Installs what is missing, builds, and runs the benchmark. See --help and docs/performance.md.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

"$root/tools/setup.sh" bench >&2
cmake --build "$root/build" --parallel "$(nproc)" --target reelfs-bench >&2
exec "$root/build/reelfs-bench" "$@"
