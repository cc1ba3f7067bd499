# SPDX-License-Identifier: GPL-2.0-only
#
# awk -v pattern=REGEX -f releases.awk HOST_PACKAGES TARGET_PACKAGES
#
# Print each way to put together a kernel whose release matches the pattern:
#
#	RELEASE KBUILD PACKAGE...
#
# KBUILD comes from the host's list, and the rest from the target's. Meta-packages
# are no guide: for days after an update they name a release that has no headers.

BEGIN { RS = ""; FS = "\n" }

{
	name = $1
	sub(/^Package: /, "", name)
	if (name !~ /^linux-/)
		next
	if (FILENAME == ARGV[1])
		on_host[name]
	if (FILENAME != ARGV[2])
		next
	on_target[name]
	for (i = 2; i <= NF; i++)
		if ($i ~ /^Depends:/)
			depends[name] = $i
}

function dependency(package, regex)
{
	return match(depends[package], regex) ? substr(depends[package], RSTART, RLENGTH) : ""
}

function offer(release, kbuild, packages,    list, count, i)
{
	count = split(packages, list, " ")
	for (i = 1; i <= count; i++)
		if (!(list[i] in on_target))
			return
	print release, kbuild, packages
}

END {
	for (headers in on_target) {
		release = headers
		if (!sub(/^linux-headers-/, "", release) || release !~ "^(" pattern ")$")
			continue
		kbuild = dependency(headers, "linux-kbuild-[^ ,]*")
		common = dependency(headers, "linux-headers-[^ ,]*-common[^ ,]*")
		if (!(kbuild in on_host) || common == "")
			continue
		both = headers " " common
		# Later kernels have the image and the modules in packages of their own.
		if (("linux-base-" release) in on_target) {
			both = both " linux-base-" release " linux-modules-" release
			offer(release, kbuild, both " linux-binary-unsigned-" release)
			offer(release, kbuild, both " linux-binary-" release)
		} else {
			offer(release, kbuild, both " linux-image-" release "-unsigned")
			offer(release, kbuild, both " linux-image-" release)
		}
	}
}
