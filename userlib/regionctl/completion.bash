# SPDX-License-Identifier: MIT
# shellcheck shell=bash
#
# Bash completion for regionctl. Commands and options come from its own help.

_regionctl_offer()
{
	mapfile -t COMPREPLY < <(compgen -W "$1" -- "$current")
}

# Bash splits NAME=VALUE into three words too.
_regionctl_setting()
{
	local name=''

	if [[ ${COMP_WORDS[COMP_CWORD]} == = ]]; then
		name=${COMP_WORDS[COMP_CWORD - 1]}
	elif [[ ${COMP_WORDS[COMP_CWORD - 1]} == = ]]; then
		name=${COMP_WORDS[COMP_CWORD - 2]}
	fi
	case $name in
	backing) _regionctl_offer 'vmalloc contig phys io' ;;
	cache) _regionctl_offer 'cached writecombine uncached' ;;
	'')
		compopt -o nospace 2>/dev/null
		_regionctl_offer 'size= backing= unit= bank_size= base= node= address_limit= device=
			bar= cache= clear= dma_coherent= reserve= quota= show_address='
		;;
	esac
}

# compgen expands its list, so take nothing but the characters of a name.
_regionctl_names()
{
	_regionctl_offer "$("$program" "${device[@]}" list --json 2>/dev/null |
		sed -n 's/.*"name": "\([A-Za-z0-9._-]*\)", "name_mode".*/\1/p')"
}

_regionctl()
{
	local program=${1/#\~/$HOME} current=${COMP_WORDS[COMP_CWORD]}
	local word option='' valued operands=() device=()

	valued=" $("$program" --help | awk '/^  --[-a-z]+ [A-Z]/ { printf "%s ", $1 }')"

	# Bash splits --option=value into three words.
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		if [[ -n $option ]]; then
			[[ $word != = ]] || continue
			[[ $option != --device ]] || device=(--device "$word")
			option=
		elif [[ $valued == *" $word "* ]]; then
			option=$word
		elif [[ $word != -* ]]; then
			operands+=("$word")
		fi
	done
	[[ $current != = ]] || current=

	COMPREPLY=()
	if [[ $option == --device ]]; then
		compopt -o filenames 2>/dev/null
		mapfile -t COMPREPLY < <(compgen -f -- "${current:-/dev/region}")
	elif [[ $option == --grow ]]; then
		_regionctl_offer 'forward backward both fixed'
	elif [[ $option == --cache ]]; then
		_regionctl_offer 'cached writecombine uncached'
	elif [[ $option == --direction ]]; then
		_regionctl_offer 'to-device from-device both'
	elif [[ $option == --at ]]; then
		_regionctl_names
	elif [[ -n $option ]]; then
		return
	elif [[ $current == -* && ${#operands[@]} == 0 ]]; then
		_regionctl_offer '--device --help --version'
	elif [[ $current == -* ]]; then
		_regionctl_offer "$("$program" "${operands[@]:0:2}" --help 2>/dev/null |
			awk '/^  --/ { print $1 }')"
	elif [[ ${#operands[@]} == 0 || ${operands[*]} == help ]]; then
		_regionctl_offer "$("$program" --help | awk '/^  [a-z]/ && !seen[$1]++ { print $1 }')"
	elif [[ ${operands[*]} =~ ^(help )?(area|pool)$ ]]; then
		_regionctl_offer "$("$program" --help | awk -v group="${operands[-1]}" \
			'/^  [a-z]/ && $1 == group { print $2 }')"
	elif [[ ${operands[*]} == 'area apply' ]]; then
		compopt -o filenames 2>/dev/null
		mapfile -t COMPREPLY < <(compgen -f -- "$current")
	elif [[ ${operands[*]} == 'area remove' ]]; then
		_regionctl_offer "$("$program" area list 2>/dev/null |
			awk '$3 == "created" && $1 ~ /^[A-Za-z0-9._-]+$/ { print $1 }')"
	elif [[ ${operands[*]} == 'area create '* ]]; then
		_regionctl_setting
	elif [[ ${operands[*]} =~ ^(status|extend|shrink|release|read|write|sync|address)$ ]]; then
		_regionctl_names
	elif [[ ${operands[0]} == sync && ${#operands[@]} == 2 ]]; then
		_regionctl_offer 'cpu device'
	fi
}

complete -F _regionctl regionctl
