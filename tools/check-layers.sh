#!/usr/bin/env bash
# Fails on an include that goes against the order of layers in core/CMakeLists.txt.
# Usage: tools/check-layers.sh [ROOT]
set -euo pipefail
cd "${1:-$(dirname "${BASH_SOURCE[0]}")/..}"

status=0
complain() {
  echo "$1" >&2
  status=1
}

# Reports each include in the folder $1 that matches the pattern $2 but not $3.
check() {
  local found
  found=$(grep -rnE "^\s*#\s*include\s*[\"<]($2)" "$1" | grep -vE "include\s*[\"<]($3)" || true)
  [[ -z $found ]] || complain "$found"$'\n'"$1 may not include the above; see docs/architecture.md"
}

ours='(core|cache|fs|tools|tests)/|\.\./'
layers=' '
while read -r folder uses; do
  for used in $uses; do
    [[ $layers == *" $used "* ]] || complain "core/$folder uses $used, which is not a layer below it"
  done
  layers+="$folder "
  check "core/$folder" "$ours|fuse|lmdb" "core/($folder${uses:+|}${uses// /|})/"
done < <(sed -nE 's/^add_layer\(([a-z]+) USES([a-z ]*).*/\1\2/p' core/CMakeLists.txt)

for folder in core/*/; do
  [[ $layers == *" $(basename "$folder") "* ]] || complain "$folder is no layer in core/CMakeLists.txt"
done
check cache "$ours|fuse" '(core|cache)/'
check fs "$ours|lmdb" '(core|fs)/'
exit "$status"
