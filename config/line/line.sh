#!/bin/sh
# A 3.3 V step on a lossy 50 ohm trace with a delay of 2 ns, into a receiver that has a clamp diode.
# The trace is a ladder of SECTIONS lumped sections, and the time step shrinks with them.
# usage: line.sh SECTIONS SOURCE_OHMS LOAD_PICOFARADS RISE_NANOSECONDS LOSS_OHMS
set -eu
awk -v n="$1" -v source="$2" -v load="$3" -v rise="$4" -v loss="$5" 'BEGIN {
    print "Trace\nvin in 0 pwl(0 0 " rise "n 3.3)\nrs in n0 " source
    for (i = 1; i <= n; i++) {
        print "r" i, "n" (i - 1), "m" i, loss / n
        print "l" i, "m" i, "n" i, 100e-9 / n
        print "ca" i, "n" (i - 1), 0, 20e-12 / n
        print "cb" i, "n" i, 0, 20e-12 / n
    }
    print "cload n" n, 0, load "p\ndclamp n" n, "vdd clamp\nvdd vdd 0 3.3\n.model clamp d(rs=20)"
    print ".control\nset num_threads=1\nset wr_vecnames\nset numdgt=10\ntran 50p 12n 0", 1e-9 / n
    print "let receiver = v(n" n ")\nlet peak = vecmax(receiver)\nprint peak"
    print "wrdata waveform.dat receiver\nquit\n.endc\n.end"
}' >line.cir
exec ngspice -b line.cir
