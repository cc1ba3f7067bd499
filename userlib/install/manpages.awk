# SPDX-License-Identifier: MIT
#
# Man pages from the kernel-doc comments of a library's headers: NAME.3 for each
# function, NAME.3type for each type, and an overview, LIBRARY.7, from the DOC
# comments and the examples. The variables folder, library, summary and version
# must be set.

function trim(text) {
	gsub(/^[ \t]+|[ \t]+$/, "", text)
	return text
}

function literal(text) {
	gsub(/\\/, "\\e", text)
	gsub(/-/, "\\-", text)
	return text ~ /^[.']/ ? "\\&" text : text
}

# Put each match of @pattern in @font, less @before and @after characters of markup.
function emphasise(text, pattern, font, before, after,    done) {
	while (match(text, pattern)) {
		done = done substr(text, 1, RSTART - 1) "\\f" font \
		       substr(text, RSTART + before, RLENGTH - before - after) "\\fP"
		text = substr(text, RSTART + RLENGTH)
	}
	return done text
}

function prose(text) {
	text = literal(trim(text))
	text = emphasise(text, "``[^`]+``", "B", 2, 2)
	text = emphasise(text, "[*][a-z]+[*]", "I", 1, 1)
	text = emphasise(text, "@[a-z_0-9]+", "I", 1, 0)
	text = emphasise(text, "&(struct|enum|typedef) [a-z_]+", "I", 1, 0)
	text = emphasise(text, "%[A-Z][A-Z_0-9]+", "B", 1, 0)
	return emphasise(text, "region_[a-z_]+[(][)]", "B", 0, 0) "\n"
}

function heading(name, section, what) {
	return ".\\\" Generated from the headers of " library "\n" \
	       ".TH " name " " section " \"\" \"region " version "\" \"" library "\"\n" \
	       ".nh\n.ad l\n.SH NAME\n" literal(name) " \\- " literal(what) "\n"
}

function add(text) {
	parts[part] = parts[part] text
}

function section(title, key) {
	return parts[key] == "" ? "" : ".SH " title "\n" parts[key]
}

function write_page(    type, name, what, number, path, include) {
	name = what = title
	sub(/ - .*/, "", name)
	what = substr(what, length(name) + 4)
	type = !sub(/[(][)]$/, "", name)
	sub(/.* /, "", name)
	number = type ? "3type" : "3"
	path = folder "/" name "." number
	include = FILENAME
	sub(/^(uapi|userlib\/include)\//, "", include)
	# Programs get this header by way of <linux/region.h>.
	sub(/_pool_ioctl/, "", include)

	printf "%s", heading(name, number, what) >path
	printf ".SH SYNOPSIS\n.nf\n.B #include <%s>\n.PP\n%s.fi\n", literal(include), code >path
	printf "%s", section(type ? "MEMBERS" : "ARGUMENTS", "items") section("DESCRIPTION", "text") \
		     section("RETURN VALUE", "return") section("ERRORS", "errors") >path
	if (!type)
		printf ".SH EXAMPLES\nSee\n.BR %s (7).\n", literal(library) >path
	printf ".SH SEE ALSO\n.BR %s (7)\n", literal(library) >path
	close(path)
	contents[type] = contents[type] ".TP\n.BR " name " (" number ")\n" prose(what)
}

function comment_line(line) {
	if (title == "") {
		title = trim(line)
		return
	}
	if (line ~ /^[ \t]*$/) {
		gap = 1
		if (part == "items")
			part = "text"
		return
	}

	if (part == "items" && match(line, /^@[A-Za-z_0-9.]+:/)) {
		add(".TP\n.I " literal(substr(line, 2, RLENGTH - 2)) "\n")
		line = substr(line, RLENGTH + 1)
	} else if (part == "items" && parts[part] == "") {
		title = title " " trim(line)
		return
	} else if (sub(/^Return: */, "", line)) {
		part = "return"
	} else if (sub(/^Errors:$/, "", line)) {
		part = "errors"
	} else if (part == "errors" && match(line, /^[*] -[^:]+:/)) {
		add(".TP\n.B " literal(substr(line, 3, RLENGTH - 3)) "\n")
		line = substr(line, RLENGTH + 1)
	} else if (sub(/^[-*] /, "", line)) {
		add(".IP \\(bu 2\n")
	} else if (gap && parts[part] != "") {
		add(".PP\n")
	}
	gap = 0
	if (line != "")
		add(prose(line))
}

# A declaration ends at a semicolon outside braces; an inline function's, at its body.
function code_line(line) {
	if (line == "{") {
		sub(/\n$/, ";\n", code)
		return 1
	}
	gsub(/\t/, depth ? "    " : "        ", line)
	code = code literal(line) "\n"
	depth += gsub(/[{]/, "{", line) - gsub(/[}]/, "}", line)
	return !depth && line ~ /;$/
}

# A C file is an example, which the tests run. All of it but the licence line is shown.
FILENAME ~ /[.]c$/ {
	if (FNR == 1) {
		examples = examples (examples == "" ? "" : ".EE\n") ".SS " FILENAME "\n.EX\n"
	} else {
		gsub(/\t/, "    ")
		examples = examples literal($0) "\n"
	}
	next
}

/^\/\*\*$/ {
	state = "comment"
	part = "items"
	title = code = parts["items"] = parts["text"] = parts["return"] = parts["errors"] = ""
	depth = gap = 0
	next
}

state == "comment" && /^ \*\/$/ {
	state = "code"
	if (sub(/^DOC: /, "", title)) {
		topics = topics ".SS " title (FILENAME ~ /^uapi/ ? " (ABI)" : "") "\n" parts["text"]
		state = ""
	}
	next
}

state == "comment" {
	sub(/^ \* ?/, "")
	comment_line($0)
	next
}

state == "code" && code_line($0) {
	write_page()
	state = ""
}

FNR == 1 && FILENAME !~ /^uapi/ {
	header = FILENAME
	sub(/.*\//, "", header)
	includes = includes ".B #include <" literal(header) ">\n"
}

END {
	path = folder "/" library ".7"
	printf "%s.SH SYNOPSIS\n.nf\n%s.PP\n", heading(library, 7, summary), includes >path
	printf "%s\n.fi\n", literal("cc program.c $(pkg-config --cflags --libs " \
				    substr(library, 4) ")") >path
	printf ".SH DESCRIPTION\n%s.SH FUNCTIONS\n%s.SH TYPES\n%s", topics, contents[0],
	       contents[1] >path
	printf ".SH EXAMPLES\n%s.EE\n", examples >path
	printf ".SH SEE ALSO\n.BR regionctl (1)\n" >path
}
