# SPDX-License-Identifier: GPL-2.0-only
#
# Judges records of TAP output. Besides its "not ok" lines, a program fails if
# it never ends, runs no test, breaks its plan, or exits badly without a reason.

function fail(what)
{
	failed++
	failed_here++
	failures = failures "FAILED  " label ": " what "\n"
	details = details "\n--- " label ": " what "\n" output
	output = ""
}

function close_record(status)
{
	if (status == "")
		fail("never finished")
	else if (plan == 0 && skip_all != "" && !ran && status == 0)
		skip("all", skip_all)
	else if (!ran)
		fail("ran no test (exit status " status ")")
	else if (plan != ran)
		fail("planned " plan " tests, ran " ran " (exit status " status ")")
	else if (status != 0 && !failed_here)
		fail("exit status " status)
	label = ""
}

# One line for each test and reason, with all the places where it was skipped.
function skip(name, reason,    program, place, key)
{
	skipped++
	program = place = label
	sub(/.* /, "", program)
	sub(/ [^ ]*$/, "", place)
	key = program " " name ": " reason
	if (key in places) {
		places[key] = places[key] ", " place
	} else {
		skips[++nr_skips] = key
		places[key] = place
	}
}

function skip_reason(line)
{
	if (!match(line, /# *[Ss][Kk][Ii][Pp] */))
		return ""
	line = substr(line, RSTART + RLENGTH)
	return line == "" ? "no reason given" : line
}

/^#> / {
	if (label != "")
		close_record("")
	label = substr($0, 4)
	plan = ran = failed_here = 0
	output = skip_all = ""
	next
}

label == "" { next }

/^#< / {
	close_record($2)
	next
}

/^1\.\.[0-9]+/ {
	plan = substr($1, 4) + 0
	skip_all = skip_reason($0)
	next
}

/^(not )?ok( |$)/ {
	ran++
	name = $0
	sub(/^(not )?ok *[0-9]* *(- )?/, "", name)
	sub(/ *# .*/, "", name)
	if (/^not/)
		fail(name)
	else if (skip_reason($0) != "")
		skip(name, skip_reason($0))
	else
		passed++
	output = ""
	next
}

NF && !/^TAP version/ { output = output $0 "\n" }

END {
	if (label != "")
		close_record("")
	print ""
	for (i = 1; i <= nr_skips; i++)
		print "skipped " skips[i] " [" places[skips[i]] "]"
	# The skips are many, and a log that has been cut short keeps only its end.
	if (failed)
		print details
	printf "%s%d passed, %d failed, %d skipped\n", failures, passed, failed, skipped
	exit failed || !passed
}
