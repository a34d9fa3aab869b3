#!/usr/bin/env bash
# Runs the demo, and draws what its middle steps print as docs/demo.svg, for the README.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

tools/demo.sh 2>&1 | sed -n '/^2\. /,/^5\. /p' | head -n -2 | awk -v columns=112 '
  {
    colour = /^\$ / ? "#8ee29a" : /^[0-9]\. / ? "#8ab4f8" : "#e3e3e3"
    rest = $0
    do {
      row = substr(rest, 1, columns)
      rest = substr(rest, columns + 1)
      gsub(/&/, "\\&amp;", row)
      gsub(/</, "\\&lt;", row)
      rows++
      body = body "<text x=\"14\" y=\"" 8 + 16 * rows "\" fill=\"" colour "\">" row "</text>\n"
    } while (rest != "")
  }
  END {
    printf "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"840\" height=\"%d\" ", 22 + 16 * rows
    print "font-family=\"monospace\" font-size=\"12\" xml:space=\"preserve\">"
    print "<rect width=\"100%\" height=\"100%\" rx=\"6\" fill=\"#1d1f21\"/>\n" body "</svg>"
  }' >docs/demo.svg
