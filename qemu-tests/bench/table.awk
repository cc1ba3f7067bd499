# SPDX-License-Identifier: MIT
#
# Turn samples into a table. Each input line is a job, a contender and one or
# more values, with tabs between them; ours is each job's first contender. Set
# "unit" for the heading, and "ratios" to a file that is to get each job's ratio
# to its best peer. A contender in parentheses is there for scale, and no peer;
# nor is one whose name starts with "region".

function number(value) {
	if (value >= 1e6)
		return sprintf("%.2f M", value / 1e6)
	return sprintf(value >= 100 ? "%.0f" : "%.1f", value)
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

BEGIN { FS = "\t" }

{
	if (!($1 in entrants))
		jobs[++job_count] = $1
	if (!(($1, $2) in count))
		names[$1, ++entrants[$1]] = $2
	for (field = 3; field <= NF; field++)
		insert($1 SUBSEP $2, $field + 0)
}

END {
	printf "| Job | Contender | Median, %s | Lowest | Highest | Over ours |\n", unit
	print "|---|---|--:|--:|--:|--:|"
	for (j = 1; j <= job_count; j++) {
		job = jobs[j]
		best = 0
		for (c = 1; c <= entrants[job]; c++) {
			key = job SUBSEP names[job, c]
			ratio = median(key) / median(job SUBSEP names[job, 1])
			printf "| %s | %s | %s | %s | %s | %s |\n", c == 1 ? job : "", names[job, c],
			       number(median(key)), number(values[key, 1]),
			       number(values[key, count[key]]), c == 1 ? "" : sprintf("%.2f", ratio)
			if (c > 1 && names[job, c] !~ /^(\(|region)/ && (!best || ratio < best)) {
				best = ratio
				peer = names[job, c]
			}
		}
		if (ratios && best)
			printf "%s\t%s\t%.2f\n", job, peer, best >>ratios
	}
}
