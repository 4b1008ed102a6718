#!/bin/sh
# Stands in for your solver: it takes MACH and ALPHA, and prints a line for each output.
LC_ALL=C awk -v mach="$1" -v alpha="$2" 'BEGIN {
    transonic = exp(-((mach - 0.95) / 0.12) ^ 2)
    lift = 0.11 * alpha * (1 + 0.6 * transonic) / (1 + (alpha / 14) ^ 4)
    drag = 0.01 + 0.05 * lift ^ 2 + 0.04 / (1 + exp((0.9 - mach) / 0.03))
    printf "lift = %.10g\ndrag = %.10g\n", lift, drag
}'
