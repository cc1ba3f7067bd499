#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
#
# vivid captures into a pool, and three readers check every pixel while they are
# killed and restarted. The pool has no buffer to spare, so a leak stalls the camera.
# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. tap.sh

work=/tmp/camera

# start NAME ARGUMENT...
start()
{
	name=$1
	shift
	: >"$work/$name.log"
	region-camera "$@" >>"$work/$name.log" 2>>"$work/errors" &
	echo $! >"$work/$name.pid"
}

# It must still have been running: a reader exits at the first wrong pixel.
stop()
{
	read -r pid <"$work/$1.pid"
	rm "$work/$1.pid"
	kill -9 "$pid"
	status=0
	wait "$pid" || status=$?
	assert_eq "$status $(cat "$work/errors")" '137 '
}

# await_frames COUNT READER...: wait until each has checked that many more.
await_frames()
{
	count=$1
	shift
	for reader; do
		: >"$work/$reader.log"
	done
	for reader; do
		tries=600
		until [ "$(grep -c 'is right' "$work/$reader.log")" -ge "$count" ]; do
			tries=$((tries - 1))
			[ "$tries" -gt 0 ] || fail "reader $reader has no frames: $(cat "$work/errors")"
			sleep 0.1
		done
	done
}

clean_up()
{
	cat "$work"/*.pid | xargs -r kill -9
	wait
	region-camera remove
	rm -r "$work"
}

frames_flow_while_readers_are_killed_stopped_and_restarted()
{
	# The same cameras as test_vivid's, which may share this guest.
	[ -e /dev/video0 ] ||
		modprobe vivid n_devs=2 node_types=1,1 num_inputs=1,1 input_types=0,0 allocators=0,1
	mkdir "$work"
	trap clean_up EXIT
	start camera capture /dev/video0
	for victim in a b c; do
		start "$victim" read
	done

	for victim in a b c a b c a b c; do
		await_frames 2 a b c
		stop "$victim"
		start "$victim" read
	done

	await_frames 1 a
	kill -STOP "$(cat "$work/a.pid")"
	await_frames 10 b c
	kill -CONT "$(cat "$work/a.pid")"
	tries=600
	until grep -q '; [1-9][0-9]* missed' "$work/a.log"; do
		tries=$((tries - 1))
		[ "$tries" -gt 0 ] || fail 'the stopped reader was not told what it had missed'
		sleep 0.1
	done

	stop camera
	start camera capture /dev/video0
	await_frames 4 a b c
	for victim in a b c camera; do
		stop "$victim"
	done
}

# clean_up_after_the_guide GROUP: if a command failed, others are still running.
clean_up_after_the_guide()
{
	if kill -9 "-$1" 2>/dev/null; then
		sleep 1
		region-camera remove || true
	fi
	rm /tmp/guide.log
	rmmod vivid
}

# The guide loads vivid with its defaults, and so it must not find or leave it loaded.
the_commands_of_the_guide_work()
{
	commands=$(excerpt "$(dirname "$0")/guides.md" 'Share camera frames between processes')
	[ ! -e /sys/module/vivid ] || rmmod vivid
	setsid timeout 120 sh -ec "$commands; wait" >/tmp/guide.log 2>&1 &
	trap 'clean_up_after_the_guide $!' EXIT
	wait $! || fail "$(cat /tmp/guide.log)"
	assert_eq "$(grep -c 'is right' /tmp/guide.log)" 10
}

bad_use_is_explained()
{
	assert_status 2 region-camera capture
	assert_contains "$output" usage
	assert_status 1 region-camera capture /dev/null
	assert_contains "$output" 'set the format'
	assert_status 1 region-camera remove
	assert_contains "$output" 'remove the pool'
}

tap_run the_commands_of_the_guide_work frames_flow_while_readers_are_killed_stopped_and_restarted \
	bad_use_is_explained
