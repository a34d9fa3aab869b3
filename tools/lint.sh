#!/usr/bin/env bash
# Runs clang-format, shellcheck and clang-tidy on all the code, or on the files given.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

tools/setup.sh lint
files() { git ls-files -z --cached --others --exclude-standard -- "${@}"; }
only() { files "${chosen[@]}" | { grep -zE "$1" || true; }; }
chosen=("${@:-.}")

only '\.(cc|h)$' | xargs -0r clang-format --dry-run --Werror
only '\.sh$|^\.ci/run$' | xargs -0r shellcheck
# Each run ends by counting the warnings in system headers that it did not show.
only '\.cc$' | xargs -0r -n 1 -P "$(nproc)" clang-tidy -p build --quiet \
  --extra-arg=-Wno-unknown-warning-option --extra-arg=-Qunused-arguments 2>&1 | { grep -v ' warnings\? generated\.$' || true; }
echo "The linters found nothing."
