#!/usr/bin/env bash
# Runs the demo, and draws what its middle steps print as docs/demo.svg, for the README.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

tools/demo.sh 2>&1 | sed -n '/^2\. /,/^5\. /p' | head -n -2 | fold -w 112 |
  sed 's/&/\&amp;/g; s/</\&lt;/g' | awk '
  {
    colour = /^\$ / ? "#8ee29a" : /^[0-9]\. / ? "#8ab4f8" : "#e3e3e3"
    lines = lines sprintf("<text x=\"14\" y=\"%d\" fill=\"%s\">%s</text>\n", 8 + 16 * NR, colour, $0)
  }
  END {
    printf "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"840\" height=\"%d\" ", 22 + 16 * NR
    print "font-family=\"monospace\" font-size=\"12\" xml:space=\"preserve\">"
    printf "<rect width=\"100%%\" height=\"100%%\" rx=\"6\" fill=\"#1d1f21\"/>\n%s</svg>\n", lines
  }' >docs/demo.svg
