#!/usr/bin/env bash
# Installs what is missing, builds, and runs the tests. Arguments go to ctest, as in `-R Mount`.
#   REELFS_CORPUS    the conformance corpus; without it those tests are skipped
#   REELFS_NO_SKIPS  if set, any other test that cannot run fails
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

if [[ -n ${REELFS_CORPUS:-} ]]; then
  REELFS_CORPUS=$(realpath -m "$REELFS_CORPUS")
fi
"$root/tools/setup.sh" tests
cmake --build "$root/build" --parallel "$(nproc)"
exec ctest --test-dir "$root/build" --parallel "$(nproc)" --output-on-failure --no-tests=error "$@"
