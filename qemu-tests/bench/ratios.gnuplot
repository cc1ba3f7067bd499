# SPDX-License-Identifier: MIT
#
# Plot ratios.tsv, which has a job, its best peer and their ratio on each line.

set datafile separator tab
stats 'ratios.tsv' using 3 nooutput
set terminal svg size 820, 80 + 22 * STATS_records font 'sans-serif,12' background 'white' noenhanced
set output 'ratios.svg'
set title "The best peer's cost over region's: right of 1, region is faster"
unset key
set border 1
set logscale x 2
set xrange [1.0 / 32:512]
set yrange [STATS_records - 0.4:-0.6]
set xtics nomirror
set ytics scale 0
set grid xtics
set style fill solid noborder

plot 'ratios.tsv' using 3:0:(1):3:($0 - 0.35):($0 + 0.35):($3 < 1 ? 0xd55e00 : 0x0072b2):ytic(1) \
	with boxxyerror linecolor rgb variable, \
     '' using ($3 < 1 ? 1 : $3):0:(sprintf('%.2f  %s', $3, strcol(2))) with labels left offset 0.5, 0
