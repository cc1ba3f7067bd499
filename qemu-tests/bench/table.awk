# SPDX-License-Identifier: MIT
#
# Turn samples into a table of medians, with a row for each job and a column for
# each contender. Each input line is a job, a contender and one or more values,
# with tabs between them.
#
# Ours is each job's first contender. Every other is a peer, unless its name starts
# with "region", or is in parentheses, as those are that are there only for scale.
#
#	unit	the heading of the first column
#	plain	if set, there are no peers, and so no column of ratios
#	ratios	a file that is to get each job, its best peer and their ratio
#	spreads	a file that is to get how far each contender's samples lie from their
#		median at most, in percent

function number(value,    text) {
	if (value >= 999999.5)
		return sprintf("%.2fM", value / 1e6)
	text = sprintf(value >= 100 ? "%.0f" : "%.1f", value)
	if (value >= 999.5)
		sub(/...$/, ",&", text)
	return text
}

# Keep each contender's values in ascending order.
function insert(key, value,    i) {
	for (i = ++count[key]; i > 1 && values[key, i - 1] > value; i--)
		values[key, i] = values[key, i - 1]
	values[key, i] = value
}

function median(key) {
	return values[key, int((count[key] + 1) / 2)]
}

function spread(key,    below, above) {
	below = median(key) - values[key, 1]
	above = values[key, count[key]] - median(key)
	return 100 * (above > below ? above : below) / median(key)
}

# Insert a column behind the one named @after, or first if there is none.
function add_column(name, after,    i) {
	for (i = ++width; i > 1 && columns[i - 1] != after; i--)
		columns[i] = columns[i - 1]
	columns[i] = name
	known[name]
}

function print_row(job,    c, key, best, peer) {
	printf "| %s |", job
	for (c = 1; c <= width; c++) {
		key = job SUBSEP columns[c]
		if (!(key in count)) {
			printf " |"
			continue
		}
		printf " %s |", number(median(key))
		if (spreads && count[key] > 1)
			printf "%.0f\t%s\t%s\n", spread(key), job, columns[c] >>spreads
		if (columns[c] !~ /^(\(|region)/ && (!peer || median(key) < best)) {
			best = median(key)
			peer = columns[c]
		}
	}
	if (plain || !peer) {
		print plain ? "" : " |"
		return
	}
	best /= median(job SUBSEP ours[job])
	printf " %.2f |\n", best
	if (ratios)
		printf "%s\t%s\t%.2f\n", job, peer, best >>ratios
}

BEGIN { FS = "\t" }

{
	if (!($1 in ours)) {
		jobs[++height] = $1
		ours[$1] = $2
	}
	# Each job's own order of contenders is kept.
	if (!($2 in known))
		add_column($2, ($1 in previous) && $2 !~ /^\(/ ? previous[$1] : columns[width])
	previous[$1] = $2
	for (field = 3; field <= NF; field++)
		insert($1 SUBSEP $2, $field + 0)
}

END {
	if (!height)
		exit
	printf "| %s |", unit
	for (c = 1; c <= width; c++)
		printf " %s |", columns[c]
	printf "%s\n|---|", plain ? "" : " Ratio |"
	for (c = plain ? 1 : 0; c <= width; c++)
		printf "--:|"
	print ""
	for (j = 1; j <= height; j++)
		print_row(jobs[j])
	print ""
}
