# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Debian's archive, read with a sources list and a state of our own in the cache.
# Packages are only unpacked, never installed, so none of this needs root.
#
# An INDEX names the packages of one suite for one architecture, as in
# bookworm/arm64. It includes the suite's updates, and the base of a backports suite.

# shellcheck source=qemu-tests/runner/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"

keyring=/usr/share/keyrings/debian-archive-keyring.gpg

# machine_source LABEL: the address from which this machine gets that part of Debian.
machine_source()
{
	local guess='^(bullseye|bookworm|trixie|forky|sid|(old)*stable|testing|unstable)'

	[[ $1 == Debian ]] || guess+=-security
	# Labels are known only once the machine's lists have been read.
	# shellcheck disable=SC2016
	{
		apt-get indextargets --format '$(REPO_URI) $(LABEL)' | awk -v label="$1" \
			'NF == 2 && $2 == label { print $1 }'
		apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE) $(COMPONENT)' |
			awk -v suite="$guess$" '$2 ~ suite && $3 == "main" && $1 ~ /debian/ { print $1 }'
	} | awk '!/^cdrom:/ && !found++'
}

# sources SUITE: the sources list for it.
sources()
{
	local base=${1%-backports} mirror=${REGION_MIRROR-} security=''

	if [[ -z $mirror ]]; then
		mirror=$(machine_source Debian)
		security=$(machine_source Debian-Security)
	fi
	[[ -n $mirror ]] || die "apt has no Debian mirror here. Give the address of one, the" \
		"folder that holds dists/ and pool/, as REGION_MIRROR="
	[[ $mirror =~ ^[a-z+]+:/[^[:space:]]*$ ]] ||
		die "REGION_MIRROR is one address that starts with http: or file:, not '$mirror'"
	printf "deb [signed-by=$keyring] %s %s main\n" "$mirror" "$base" \
		"${security:-${mirror%/}-security}" "$base-security"
	[[ $1 == "$base" ]] || echo "deb [signed-by=$keyring] $mirror $1 main"
}

# apt_tool INDEX apt-get|apt-cache ARG...
apt_tool()
{
	local state=$cache/apt/$1 arch=${1#*/}

	"$2" -o "APT::Architecture=$arch" -o "APT::Architectures=$arch" \
		-o "Dir::Etc::SourceList=$state/sources.list" -o Dir::Etc::SourceParts=/dev/null \
		-o Dir::Etc::Preferences=/dev/null -o "Dir::Etc::PreferencesParts=$state/none" \
		-o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state" \
		-o Dir::Cache::pkgcache=pkgcache.bin -o Dir::State::status=/dev/null \
		-o "Dir::State::extended_states=$state/extended_states" -o APT::Default-Release= \
		-o Acquire::Languages=none -o Acquire::Retries=3 \
		-o "APT::Sandbox::User=$(id -un)" "${@:3}"
}

update_index()
{
	local state=$cache/apt/$1 list

	mkdir -p "$state"/{lists/partial,none}
	list=$(sources "${1%/*}")
	if [[ ! -e $state/sources.list || $list != "$(<"$state/sources.list")" ]]; then
		rm -f "$state/updated"
		echo "$list" >"$state/sources.list"
	fi
	[[ -z $(find "$state" -maxdepth 1 -name updated -mmin -60) ]] || return 0

	say "Reading Debian's package lists for $1"
	# One suite may be gone, and the others still have what is needed.
	if apt_tool "$1" apt-get -qq update --error-on=any >&2; then
		touch "$state/updated"
	fi
	apt_tool "$1" apt-cache dumpavail >"$state/available.new"
	mv "$state/available.new" "$state/available"
	[[ -s $state/available ]] || die "cannot read the package lists of ${1%/*} from" \
		"$(awk 'NR == 1 { print $3 }' <<<"$list"). Check the network, or name a mirror" \
		"that has this suite with REGION_MIRROR="
}

# refresh INDEX: old versions leave the archive, so the lists have to be fresh.
# Afterwards $cache/apt/INDEX/available describes the newest version of each package.
refresh()
{
	if ! command -v apt-get >/dev/null || ! command -v dpkg-deb >/dev/null; then
		die "the guests are made of Debian's packages. Fetching them needs apt-get and" \
			"dpkg-deb (packages apt and dpkg), and a Debian mirror as REGION_MIRROR="
	fi
	[[ -r $keyring ]] || die "there is no $keyring (package debian-archive-keyring)"
	locked "$cache/apt/$1.lock" update_index "$1"
}

# with_dependencies INDEX PACKAGE...: what installing them on an empty system would take.
with_dependencies()
{
	local plan

	refresh "$1"
	plan=$(apt_tool "$1" apt-get -qq --simulate --no-install-recommends install "${@:2}") ||
		die "apt cannot find or resolve in $1: ${*:2}"
	awk '$1 == "Inst" { print $2 }' <<<"$plan"
}

# merge_usr ROOT NAME...: packages refer to each other through both /NAME and /usr/NAME.
merge_usr()
{
	local name

	for name in "${@:2}"; do
		mkdir -p "$1/usr/$name"
		ln -s "usr/$name" "$1/$name"
	done
}

# download INDEX FOLDER PACKAGE...
download()
(
	local names="${*:3}"

	(($# < 12)) || names="$(($# - 2)) packages"
	say "Downloading $names into $cache"
	mkdir -p "$2" && cd "$2" && apt_tool "$1" apt-get -qq download "${@:3}" >&2
)

# extract FOLDER: replace the packages in it by their contents.
extract()
{
	local deb link

	for deb in "$1"/*.deb; do
		dpkg-deb --fsys-tarfile "$deb" | tar -x -C "$1" --keep-directory-symlink
		rm "$deb"
		# The next package must not follow a link into one of this machine's folders.
		find "$1" -lname '/*' -xtype d | while read -r link; do
			ln -sfnr "$1$(readlink "$link")" "$link"
		done
	done
}

# unpack INDEX FOLDER PACKAGE...
unpack()
{
	refresh "$1"
	download "$@" || die "could not download from $1: ${*:3}"
	extract "$2"
}
