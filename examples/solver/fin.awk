# A stand-alone solver, in the manner of an old Fortran code: a pin fin with an insulated tip, by finite volumes.
# Usage: awk -f fin.awk input.txt. It prints a summary and writes profile.txt.

function fortran(x,   text) {
  text = sprintf("%.15E", x)
  sub(/E/, "D", text)
  return text
}

$2 == "=" { deck[$1] = $3 + 0 }

END {
  count = split("LENGTH DIAMETER CONDUCTIVITY HTC T_BASE T_COOLANT CELLS", names)
  for (i = 1; i <= count; i++) {
    if (deck[names[i]] > 0) continue
    print "ERROR: " names[i] " MUST BE POSITIVE" > "/dev/stderr"
    exit 2
  }
  n = deck["CELLS"]
  dx = deck["LENGTH"] / n
  loss = 4 * deck["HTC"] / (deck["CONDUCTIVITY"] * deck["DIAMETER"]) * dx * dx

  # The excess temperature of each cell is a fraction of that of the cell before it.
  for (i = n; i > 1; i--) fraction[i] = 1 / (1 + loss + (i < n ? 1 - fraction[i + 1] : 0))
  fraction[1] = 2 / (2 + loss + (n > 1 ? 1 - fraction[2] : 0))

  excess = deck["T_BASE"] - deck["T_COOLANT"]
  area = atan2(1, 1) * deck["DIAMETER"] ^ 2
  heat = deck["CONDUCTIVITY"] * area * excess * (1 - fraction[1]) / (dx / 2)
  print "X T" > "profile.txt"
  for (i = 1; i <= n; i++) {
    excess *= fraction[i]
    print fortran((i - 0.5) * dx), fortran(deck["T_COOLANT"] + excess) > "profile.txt"
  }
  print " PIN FIN, " n " CELLS"
  print " HEAT FLOW       = " fortran(heat) " W"
  print " TIP TEMPERATURE = " fortran(deck["T_COOLANT"] + excess) " K"
}
