#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
#
# The producer and consumer example, with each side killed and restarted.
# shellcheck source=qemu-tests/runner/rootfs/bin/tap.sh
. tap.sh

fifo=/tmp/frames.fifo
log=/tmp/frames.log

# start VERB: run one side in the background, as $started.
start()
{
	region-frames "$1" "$fifo" >>"$log" 2>&1 &
	started=$!
}

stop()
{
	kill -9 "$1"
	wait "$1" || assert_eq $? 137
}

await_three_frames()
{
	: >"$log"
	tries=600
	until [ "$(grep -c 'is whole' "$log")" -ge 3 ]; do
		tries=$((tries - 1))
		[ "$tries" -gt 0 ] || fail "no frames: $(cat "$log")"
		sleep 0.1
	done
}

# More restarts than the pool has frames, so that a leak of one each would stall it.
frames_flow_through_restarts_of_either_side()
{
	start consume
	consumer=$started
	start produce
	producer=$started
	trap 'kill -9 $producer $consumer; wait; region-frames remove' EXIT
	for _ in 1 2 3 4; do
		await_three_frames
		stop "$producer"
		start produce
		producer=$started
		await_three_frames
		stop "$consumer"
		start consume
		consumer=$started
	done
	await_three_frames
}

bad_use_is_explained()
{
	assert_status 2 region-frames produce
	assert_contains "$output" usage
	assert_status 1 region-frames consume /dev/null
	assert_contains "$output" 'not a FIFO'
	assert_status 1 region-frames remove
	assert_contains "$output" 'remove the pool'
}

tap_run frames_flow_through_restarts_of_either_side bad_use_is_explained
