#!/bin/sh
# SPDX-License-Identifier: MIT
#
# regionctl's commands, options and messages, on an area of 64 MiB in 16 banks.
# A fixed region goes as high as it can, unless something says otherwise.

. tap.sh

K=1024 M=1048576
cd "$(mktemp -d)" || exit
chmod 777 .

# fresh [PARAMETER]...: sets U to the unit, which is a page, and UK to that in KiB.
fresh()
{
	unload-modules
	load-module region "$@"
	U=$(counter unit)
	UK=$((U / K))
}

as()
{
	su "$1" -c "PATH=$PATH; $2"
}

# refused STATUS MESSAGE ARG...
refused()
{
	status=$1 message=$2
	shift 2
	assert_status "$status" regionctl "$@"
	assert_contains "$output" "$message"
}

# placed OFFSET ARG...: where alloc puts a region, which is then released.
placed()
{
	expected=$1
	shift
	assert_eq "$(regionctl alloc placed "$@")" "$expected"
	regionctl release placed
}

state()
{
	set -- "$(regionctl status "$1")"
	echo "${1%% *}"
}

counter()
{
	cat "/sys/class/misc/region/$1"
}

a_missing_module_or_area_is_explained()
{
	refused 1 'sudo modprobe region' info
	refused 1 'Check the path' info --device /dev/regoin
	fresh
	refused 1 'but /dev/region' info --device /dev/regoin
	refused 1 'but /dev/region' info --device /dev/region-absent
	REGION_DEVICE=/dev/region-absent regionctl info --device /dev/region
}

a_missing_group_is_explained()
{
	fresh
	assert_status 1 as member 'regionctl info'
	assert_contains "$output" 'udev rule'
	chgrp region /dev/region
	chmod 660 /dev/region
	as member 'regionctl info'
	assert_status 1 as outsider 'regionctl info'
	assert_contains "$output" 'usermod -aG region outsider'
}

data_outlives_each_command()
{
	fresh
	assert_eq "$(regionctl alloc -- -Data_1.0 "$((2 * UK)) KiB")" $((64 * M - 2 * U))
	head -c $((2 * U)) /dev/urandom >random
	regionctl write -- -Data_1.0 <random
	printf short | regionctl write -- -Data_1.0
	regionctl read -- -Data_1.0 >back
	{ printf short && tail -c +6 random; } | cmp - back
	assert_status 0 regionctl release -- -Data_1.0
	assert_eq "$output" ''
	assert_eq "$(counter free)" $((64 * M))
	refused 1 'No region has that name' read -- -Data_1.0
	refused 1 'No region has that name' release absent
}

too_much_input_changes_nothing()
{
	fresh
	regionctl alloc a 256K --redzone
	head -c $((256 * K + 1)) /dev/urandom >long
	refused 1 'longer than its 256 KiB; nothing was written' write a <long
	assert_status 1 sh -c 'cat long | regionctl write a'
	refused 1 'nothing was written' write a </dev/urandom
	refused 1 'cannot read standard input' write a </
	assert_eq "$(regionctl read a | tr -d '\0' | wc -c)" 0

	# What is left of a file counts, not its size.
	{ dd bs=1 count=1 of=/dev/null && regionctl write a; } <long
	regionctl read a >back
	tail -c +2 long | cmp - back
	head -c $((256 * K)) long | regionctl write a
	regionctl read a | cmp -n $((256 * K)) - long
	assert_status 1 sh -c 'regionctl read a >/dev/full'
}

a_failed_alloc_leaves_nothing()
{
	fresh
	regionctl alloc a 4K
	echo kept | regionctl write a
	refused 1 'The name is taken' alloc a 1M
	refused 1 'The name is taken' alloc a 1G
	assert_status 1 sh -c 'regionctl alloc b 1M >/dev/full'
	assert_eq "$(counter free)" $((64 * M - U))
	assert_eq "$(regionctl read a | head -n 1)" kept
}

each_placement_option_has_its_effect()
{
	fresh
	placed $((M)) 4K --at 0x100000
	placed $((M)) 4K --at 0x100fff --round-down
	placed $((M - U)) 4K --at 1M --grow backward
	placed $((48 * M)) 4K --align 16M
	placed $((12 * M - U)) 4K --bank 2
	placed $((5 * M)) 1M --window-start 5M --window-end 6M
	placed 0 4K --grow forward
	assert_eq "$(regionctl alloc top 3M)" $((61 * M))
	placed $((59 * M + 512 * K)) 1.5M
	placed $((58 * M + 512 * K)) 1.5M --no-straddle
	placed $((58 * M + 512 * K)) 1.5M --boundary 2M
	placed $((58 * M)) 2M
	placed $((59 * M)) 2M --first-fit
	regionctl alloc rest 0 --largest
	assert_eq "$(counter free)" 0
}

status_and_map_show_all_six_states()
{
	fresh
	regionctl alloc log 1M --at 0 --grow forward --capacity 2M --max-length 3M --grow-on-touch
	regionctl alloc frames 3M --at 4M --whole-block --label 0xffffffffffffffff
	guarded=$(regionctl alloc guarded 4K --redzone)
	regionctl alloc speck 4K --at 8M
	assert_eq "$(state 1048575) $(state 1M) $(state 2M)" 'allocated reserved threatened'
	assert_eq "$(state 3M) $(state 7M) $(state $((guarded - 1)))" 'free internal-frag redzone'
	assert_eq "$(regionctl status 5M)" \
		'allocated up to 0x700000: region frames at 0x400000 (3 MiB, fixed, label 0xffffffffffffffff)'
	refused 1 'outside the area, which has 64 MiB' status 64M

	regionctl map >picture
	assert_eq "$(sed -n 3,7p picture)" "\
0x0000000 ################================~~~~~~~~~~~~~~~~................
          ^log
0x0400000 ################################################%%%%%%%%%%%%%%%%
          ^frames
0x0800000 +..............................................................."
	grep -q '^0x3c00000 \.\{63\}!$' picture
	grep -q '^ *guarded^$' picture
	grep -q "! redzone  *$((2 * UK)) KiB" picture
	assert_contains "$(regionctl list | tr -s ' ')" '0x0 1 MiB forward - log root grow-on-touch -'
}

a_map_may_end_within_a_row()
{
	fresh size=320K unit=64K
	regionctl alloc a 64K --at 256K
	assert_eq "$(regionctl map | sed -n 3,4p)" "0x00000 ....#
            ^a"
}

extend_keeps_the_data_at_either_end()
{
	fresh
	regionctl alloc a 4K --at 8M --grow both
	echo kept | regionctl write a
	regionctl extend a $((2 * U))
	regionctl extend a $((3 * U)) --low
	regionctl extend a $((4 * U)) --high
	assert_contains "$(regionctl status 8M)" \
		"a at $(printf %#x $((8 * M - U))) ($((4 * UK)) KiB, both)"
	assert_eq "$(regionctl read a | tail -c +$((U + 1)) | head -n 1)" kept
}

a_name_stands_for_its_offset()
{
	fresh
	regionctl alloc frames 1M --at 8M
	regionctl alloc 1080p 1M --at frames+1M
	regionctl alloc 4K 1M --at frames --grow backward
	assert_eq "$(regionctl status frames --json)" "$(regionctl status 8M --json)"
	assert_contains "$(regionctl status 1080p)" 'region 1080p at 0x900000'
	assert_contains "$(regionctl status 4K+0)" 'region 4K at 0x700000'
	assert_eq "$(state 4K) $(state frames+2M)" 'threatened free'
	refused 1 'No region has that name' status absent
	refused 2 "invalid offset '64Q': the suffix" status 64Q
	refused 1 'outside the area' status 720p
	refused 2 'too large' status frames+18446744073709551615
	chmod 666 /dev/region
	assert_contains "$(as member 'regionctl status frames')" 'region frames at 0x800000'
}

ranges_count_from_the_region()
{
	fresh backing=contig size=4M
	head -c 70001 /dev/urandom >random
	for cache in cached uncached; do
		regionctl alloc a 128K --redzone --cache "$cache"
		regionctl write a --offset 3 <random
		regionctl read a --offset 3 --length 70001 | cmp - random
		regionctl read a >back
		{ head -c 3 /dev/zero && cat random && head -c 61068 /dev/zero; } | cmp - back
		regionctl release a
	done

	regionctl alloc a 128K
	assert_eq "$(echo abcdef | { regionctl write a --offset 131069 --length 3 && cat; })" def
	{ regionctl write a --length 70000 && cat >rest; } <random
	tail -c 1 random | cmp - rest
	echo long | refused 1 'longer than its 3 B from --offset on' write a --offset 131069
	refused 1 'only 3 B are left' write a --offset 131069 --length 4 </dev/zero
	refused 1 'only 128 KiB are left' read a --length 18446744073709551615
	refused 1 'past its end, at 128 KiB' read a --offset 131073
	assert_eq "$(regionctl read a --offset 131069)" abc
	assert_eq "$(regionctl read a --offset 128K | wc -c) $(regionctl read a --length 0 | wc -c)" '0 0'
}

sync_checks_its_range_and_permission()
{
	fresh backing=contig size=4M
	regionctl alloc a 1M --at 1M --mode 644
	echo kept | regionctl write a
	regionctl sync a device
	regionctl sync a cpu --offset $((M - 1)) --length 1 --direction from-device
	assert_eq "$(regionctl read a --length 4)" kept
	refused 1 'only 1 B are left' sync a cpu --offset $((M - 1)) --length 2
	chmod 666 /dev/region
	assert_status 1 as member 'regionctl sync a cpu'
	assert_contains "$output" 'Its mode, 644'
}

shrink_keeps_the_data_of_the_other_end()
{
	fresh
	regionctl alloc a 4M --at 8M --grow both
	echo kept | regionctl write a --offset 1M
	regionctl shrink a $((3 * M - 1))
	regionctl shrink a 2M --low
	regionctl shrink a 2M
	assert_contains "$(regionctl status a)" 'a at 0x900000 (2 MiB, both)'
	assert_eq "$(regionctl read a --length 4) $(counter free)" "kept $((62 * M))"

	regionctl alloc wall 1M
	regionctl alloc up 1M --grow forward
	refused 1 'It is fixed' shrink wall 4K
	refused 1 'Only its high end' shrink up 4K --low
	refused 1 'It has only 1 MiB' shrink up 2M
	refused 2 'one end at a time' shrink a 4K --low --high
}

# A full pipe holds "read" up, with its mapping.
shrink_spares_a_mapped_region_unless_forced()
{
	fresh
	regionctl alloc a 8M --grow forward
	regionctl read a | {
		head -c 1 >/dev/null
		refused 1 'add --force' shrink a 4M
		assert_contains "$(regionctl status a)" '(8 MiB'
		regionctl shrink a 4M --force
		cat >/dev/null
	}
	assert_contains "$(regionctl status a)" '(4 MiB'
}

a_pool_is_created_guarded_and_released()
{
	fresh
	assert_eq "$(regionctl pool create frames 1000 4 --align 64 --max-count 6 --at 1M)" "$M"
	assert_contains "$(regionctl list --json)" \
		'"buffer_size": 1024, "count": 4, "max_count": 6, "free": 4,'
	refused 1 'It is a pool' sync frames cpu
	refused 1 'It is a pool' shrink frames 1
	refused 1 'It is a pool' write frames --offset 1K </dev/null
	refused 1 'The name is taken' pool create frames 1K 1
	refused 1 "Asked for $((64 * K + UK)) KiB; the whole area is 64 MiB" pool create b 16M 4
	refused 1 'No pool can be that large' pool create b 1E 1000
	refused 1 'Region frames at 0x100000' pool create b 1K 1 --at frames
	assert_status 1 sh -c 'regionctl pool create b 1K 1 --json >/dev/full'
	regionctl release frames
	assert_eq "$(counter free)" $((64 * M))
}

a_refused_extend_says_why()
{
	fresh
	regionctl alloc wall 1M --at 6M
	regionctl alloc up 1M --at 3M --grow forward --max-length 8M
	regionctl alloc down 1M --at 9M --grow backward
	refused 1 'allocated with --grow' extend wall 2M
	refused 1 'only grows forward' extend up 2M --low
	refused 1 'SIZE is the new length' extend up 4K
	refused 1 'Region wall at 0x600000' extend up 4M
	refused 1 'Region wall at 0x600000' extend down 7M
	refused 1 'maximum length (8 MiB)' extend up 9M
	refused 1 'outside the area' extend down 10M
	refused 1 'at most 8 MiB' extend up 9M
	refused 1 'at most 9 MiB' extend down 10M
	refused 1 'straddle' extend up 2M --no-straddle
	refused 2 'one end at a time' extend up 2M --low --high
}

a_refused_alloc_says_why()
{
	fresh size=4M bank_size=1M
	refused 1 'straddle two banks' alloc c 1M --at "$U" --no-straddle
	regionctl alloc a 1M --at 1M
	regionctl alloc b 1M --at 3M
	refused 1 'Asked for 2 MiB; 2 MiB are free, but the largest run is 1 MiB.' alloc c 2M
	assert_contains "$(regionctl info | tr -s ' ')" 'Fragmentation: 50.0%'
	assert_contains "$(regionctl info)" 'Asked for 2 MiB; 2 MiB were free, the largest run 1 MiB'
	refused 1 "Asked for 1 MiB, which takes $((K + 2 * UK)) KiB; 2 MiB are free" \
		alloc c 1M --redzone
	refused 1 'Asked for 3 MiB; only 2 MiB are free' alloc c 3M
	refused 1 'the whole area is 4 MiB' alloc c 18446744073709551615
	refused 1 'none meets the placement options' alloc c 4K --bank 1
	refused 1 'Region a at 0x100000' alloc c $((2 * U)) --at $((M - U))
	refused 1 'add --round-down' alloc c 4K --at 1
	refused 1 'outside the area' alloc c 4K --at 4M
	refused 1 'the banks are 0 to 3' alloc c 4K --bank 4
	assert_eq "$(counter regions)" 2
}

# never MESSAGE ARG...: alloc is refused, and not told to release anything.
never()
{
	message=$1
	shift
	refused 1 "$message" alloc never "$@"
	case $output in
	*elease*) fail "no release can help: $output" ;;
	esac
}

what_can_never_be_met_is_named()
{
	fresh
	regionctl alloc bystander 4K --at 40M
	never 'bank 1 has only 4 MiB' 8M --bank 1
	never 'one bank, which has only 4 MiB' 8M --no-straddle
	never 'one bank, which has only 4 MiB' 8M --no-straddle --at 0
	never 'takes 8 MiB; bank 1 has only 4 MiB' 5M --whole-block --bank 1
	never 'address 0x10000, which is not a multiple of --align 1 MiB' 1M --at 64K --align 1M
	never 'address 0x1f0000, which is not' 64K --at 2M --align 1M --grow backward --capacity 1M
	never 'cross address 0x200000, which is a multiple of --boundary 2 MiB' \
		1M --at 1.5M --boundary 2M
	never '0x0 to 0xfffff, which breaks --window-start 0x1000' 1M --at 0 --window-start 4K
	never 'which breaks --window-end 0x200000' 1M --at 1.5M --window-end 2M
	never 'has only 1 MiB in whole units' 2M --window-start 63M
	never 'has only 0 B in whole units' 4K --window-start 1 --window-end 4097
	never 'whose addresses are 0x0 to 0x3ffffff' 4K --window-start 18446744073709551615
	never 'no place meets --bank 1 and --window-end 0x100000.' \
		4K --bank 1 --window-end 1M --align 64K
	never 'no place meets --bank 1 and --align 8 MiB.' 4K --bank 1 --align 8M
	never 'no place meets --bank 0 and --redzone.' 4M --bank 0 --redzone
	never 'meets --boundary 2 MiB, --window-start 0x100000 and --window-end 0x300000.' \
		2M --boundary 2M --window-start 1M --window-end 3M
	never 'can be 0x0 to 0x3f00000' 1M --at 63.5M
	never 'its end, and can be 0x100000 to 0x4000000' 1M --at 64K --grow backward
	never 'a larger size=' 65M --at 0
	never 'a larger size=' 64M --redzone
	never 'no area can be that large' 8T

	fresh reserve=32M+4K
	never 'only reserved ranges and drivers' 40M
	fresh quota=2M
	chmod 666 /dev/region
	assert_status 1 as member 'regionctl alloc a 3M'
	assert_contains "$output" 'Ask for less, or have root raise'
}

# The module judges in an empty area, and regionctl must say the same of a full one.
a_release_is_advised_exactly_when_it_would_help()
{
	fresh backing=contig size=3M bank_size=1M
	base=$(($(counter base)))
	for size in 512K 1M 1.5M; do
		for options in '--bank 2 --redzone' '--bank 1 --align 2M' '--bank 0 --align 2M' \
			"--no-straddle --window-start $((base + 2 * M + 4 * K))" \
			"--boundary 2M --window-start $((base + M)) --window-end $((base + 2600 * K))" \
			'--grow backward --capacity 1.5M --align 1M --boundary 2M'; do
			echo "$size $options"
		done
	done >requests

	: >granted
	while read -r request; do
		# shellcheck disable=SC2086
		if regionctl alloc a $request; then
			regionctl release a
			echo "$request" >>granted
		fi
	done <requests
	[ -s granted ]
	assert_status 1 cmp granted requests

	regionctl alloc all 3M
	while read -r request; do
		# shellcheck disable=SC2086
		if regionctl alloc a $request 2>&1 | grep -q 'release a region'; then
			echo "$request"
		fi
	done <requests >advised
	assert_eq "$(cat advised)" "$(cat granted)"
}

a_hidden_base_stays_hidden()
{
	fresh backing=contig size=4M bank_size=1M
	base=$(counter base)
	chmod 666 /dev/region
	assert_contains "$(regionctl info | tr -s ' ')" "Base: $base"
	assert_contains "$(regionctl info --json)" "\"base\": $((base)),"
	never "whose addresses are $base to" 4K --window-end 4K

	assert_contains "$(as member 'regionctl info' | tr -s ' ')" 'Base: hidden'
	assert_contains "$(as member 'regionctl info --json')" '"base": null'
	assert_status 1 as member 'regionctl alloc a 2M --bank 1'
	assert_contains "$output" 'bank 1 has only 1 MiB'
	assert_status 1 as member 'regionctl alloc a 4K --at 64K --align 1M'
	assert_contains "$output" 'its physical address would break --align 1 MiB'
	assert_status 1 as member 'regionctl alloc a 4K --align 1T'
	assert_contains "$output" 'the area is empty, so they can never be met'
}

the_first_releases_rows_keep_their_places()
{
	rows='Device,Backing,Features,Size,Unit,Banks,Free,Largest free run,Fragmentation,Peak'
	rows="$rows,Regions,Quota,Refusals,Last refusal,"
	fresh
	assert_eq "$(regionctl info | head -n 14 | cut -d: -f1 | tr '\n' ,)" "$rows"
}

info_copes_without_sysfs()
{
	fresh backing=contig size=4M
	assert_contains "$(regionctl info | tr -s ' ')" "NUMA node: $(counter numa_node)"
	assert_contains "$(regionctl info --json)" \
		"\"dma_coherent\": $(counter dma_coherent | sed 's/1/true/; s/0/false/')"
	mount -t tmpfs none /sys/dev
	table=$(regionctl info | tr -s ' ') json=$(regionctl info --json) || true
	umount /sys/dev
	assert_contains "$table" 'NUMA node: unknown
Base: unknown
Coherent DMA: unknown'
	assert_contains "$json" '"numa_node": null'
	assert_contains "$json" '"dma_coherent": null'
}

a_larger_area_is_advised_as_this_machine_makes_one()
{
	if [ -n "${REGION_PHYS_BASE:-}" ]; then
		fresh backing=phys base="$REGION_PHYS_BASE" size=4M
		never 'memmap=' 1G
	else
		fresh
		[ -e /dev/region-dt ] || skip 'this guest has no memory set aside'
		never 'reserved-memory node' 1G --device /dev/region-dt
	fi
}

contradictions_are_named()
{
	fresh
	refused 2 'the size is 0' alloc a 0
	refused 2 '--at cannot be combined' alloc a 1M --at 0 --redzone
	refused 2 '--round-down needs --at' alloc a 1M --round-down
	refused 2 '--largest cannot be combined' alloc a 1M --largest --whole-block
	refused 2 '--grow-on-touch needs --grow' alloc a 1M --grow-on-touch
	refused 2 '--align must be a power of two; the nearest below 3 MiB is 2 MiB' alloc a 1M --align 3M
	refused 2 '--boundary must be a power of two' alloc a 1M --boundary 3M
	refused 2 '--window-end must be above' alloc a 1M --window-start 2M --window-end 1M
	refused 2 '--capacity must not be less' alloc a 2M --capacity 1M
	refused 2 '--max-length must not be less' alloc a 2M --max-length 1M
	refused 2 '--boundary must not be less' alloc a 2M --boundary 1M
}

huge_is_granted_or_explained()
{
	fresh
	if regionctl info | grep -q 'Features:.*huge'; then
		regionctl alloc a 4M --huge
		assert_contains "$(regionctl list)" huge
		echo kept | regionctl write a
		assert_eq "$(regionctl read a | head -n 1)" kept
	else
		refused 1 'Leave out --huge' alloc a 4M --huge
	fi
}

quotas_and_modes_have_their_own_messages()
{
	fresh quota=2M
	chmod 666 /dev/region
	as member 'regionctl alloc private 1M --grow forward && regionctl alloc public 4K --mode 644'
	assert_status 1 as member 'regionctl alloc more 1M'
	assert_contains "$output" "you hold $((K + UK)) KiB, and your quota is 2 MiB"
	assert_contains "$output" /sys/class/misc/region/quota
	assert_status 1 as member 'regionctl extend private 2M'
	assert_contains "$output" 'over the quota of 2 MiB'

	as member2 'regionctl read public >/dev/null'
	for command in 'read private' 'write public </dev/null'; do
		assert_status 1 as member2 "regionctl $command"
		assert_contains "$output" 'wider --mode'
		assert_contains "$output" 'Its mode, 6'
	done
	assert_status 1 as member2 'regionctl alloc private 4K'
	assert_contains "$output" 'The name is taken'
	assert_status 1 as member2 'regionctl release public'
	assert_contains "$output" 'belongs to another user'
}

completion_offers_the_names()
{
	command -v bash >/dev/null || skip 'this guest has no bash'
	fresh
	regionctl alloc frames 4K
	regionctl alloc log 4K
	# shellcheck disable=SC2016
	assert_eq "$(bash -c '. completion.bash; COMP_WORDS=(regionctl read f) COMP_CWORD=2
			      _regionctl regionctl; echo "${COMPREPLY[*]}"')" frames
}

the_demo_draws_a_map_and_cleans_up()
{
	fresh
	assert_contains "$(demo-map)" '^frames'
	assert_eq "$(counter regions)" 0
}

tap_run a_missing_module_or_area_is_explained a_missing_group_is_explained \
	data_outlives_each_command too_much_input_changes_nothing a_failed_alloc_leaves_nothing \
	each_placement_option_has_its_effect status_and_map_show_all_six_states \
	a_map_may_end_within_a_row extend_keeps_the_data_at_either_end a_refused_extend_says_why \
	a_refused_alloc_says_why what_can_never_be_met_is_named \
	a_release_is_advised_exactly_when_it_would_help a_hidden_base_stays_hidden \
	the_first_releases_rows_keep_their_places \
	info_copes_without_sysfs a_larger_area_is_advised_as_this_machine_makes_one \
	contradictions_are_named huge_is_granted_or_explained \
	quotas_and_modes_have_their_own_messages completion_offers_the_names \
	the_demo_draws_a_map_and_cleans_up a_name_stands_for_its_offset \
	ranges_count_from_the_region sync_checks_its_range_and_permission \
	shrink_keeps_the_data_of_the_other_end shrink_spares_a_mapped_region_unless_forced \
	a_pool_is_created_guarded_and_released
