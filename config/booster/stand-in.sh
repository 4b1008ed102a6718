#!/bin/sh
# A stand-in for a flow solver: made-up formulas with a ridge near Mach 1, not aerodynamics.
# usage: stand-in.sh MACH ALPHA BETA
LC_ALL=C exec awk -v mach="$1" -v alpha="$2" -v beta="$3" 'BEGIN {
    a = alpha / 57.3; b = beta / 57.3
    ridge = exp(-((mach - 1) / 0.15) ^ 2)
    slope = (mach < 1 ? 3 : 3 / mach) + ridge
    lift = slope * sin(a) * cos(a)
    printf "lift = %.8g\n", lift
    printf "drag = %.8g\n", 0.04 + 0.1 * ridge + (mach > 1 ? 0.12 / mach : 0) + lift * sin(a)
    printf "pitch = %.8g\n", -lift * (mach < 1 ? 0.05 : 0.15)
    printf "side = %.8g\n", -b * (0.6 + 0.4 * ridge)
    printf "yaw = %.8g\n", b * slope * (0.05 - 0.1 * a)
    printf "roll = %.8g\n", -b * (0.02 + 0.1 * lift)
}'
