/* SPDX-License-Identifier: MIT */
/*
 * A model of module/shared/pool_frames.c and pool_seats.c, for spin.  Each inline
 * follows the C function of its name, with one step for each access to shared memory.
 *
 * The kernel kills one member between any two steps, and reclaims it while the
 * others run.  The assertions say that no buffer is freed under a reader or twice,
 * that a get never fails, that a reader loses only frames beyond its depth, and
 * that in the end a buffer is out only if a living reader has a right to it.
 *
 * The free list is taken as atomic, memory as sequentially consistent, and a
 * swap of the shares with its retries as one step.  A reader holds one frame.
 *
 * SCENE chooses the members.  BREAK leaves out one step, which must then be missed.
 */
#if SCENE == 1		/* A reader is killed and replaced, beside another. */
#define PUBLISHERS	1
#define SEATS		2
#define FRAMES		2
#define DEPTH		1
#define TAKES		1
#define VICTIM		READER(0)
#elif SCENE == 2	/* One of two publishers is killed. */
#define PUBLISHERS	2
#define SEATS		1
#define FRAMES		1
#define DEPTH		1
#define TAKES		2
#define VICTIM		1
#else			/* A deeper reader is lapped, skips frames, and is killed and replaced. */
#define PUBLISHERS	1
#define SEATS		1
#define FRAMES		4
#define DEPTH		2
#define TAKES		1
#define VICTIM		READER(0)
#endif

#define BUFFERS		(DEPTH + SEATS + PUBLISHERS)
#define RING		(DEPTH + 1)
#define READER(seat)	(PUBLISHERS + 1 + seat)
#define NEWCOMER	READER(SEATS)
#define EVERYBODY	3
#define NOBODY		0
#define FREE		9
#define NONE		9
#define LAP(n)		((n) / RING + 1)
#define HAS_SHARES(b)	(unread[b] | taken[b])

byte holder[BUFFERS] = FREE, generation[BUFFERS];
byte number[BUFFERS], unread[BUFFERS], taken[BUFFERS];
byte ring_lap[RING], ring_index[RING];
byte readers, published, cursor[SEATS];

/* These are the checker's: who is dead, who reads which buffer, and which frames are due. */
byte dead = NONE, running, entered;
byte reading[SEATS] = NONE, due_from[SEATS] = NONE;

/* A member's number is its process's.  None exits, so that no number is used twice. */

/* Every process has these, and clears each when it is done with it, to save states. */
#define LOCALS byte b, n, f, gen, mask, s

inline frame_free_if_spent(x)
{
	if
	:: d_step { holder[x] == NOBODY; gen = generation[x] }
		if
		:: d_step { HAS_SHARES(x); gen = 0 }
		:: !HAS_SHARES(x) ->
			d_step {
				if
				:: holder[x] == NOBODY && (BREAK == 1 || generation[x] == gen) ->
					assert(reading[0] != x && reading[SEATS - 1] != x);
					assert(!HAS_SHARES(x));
					holder[x] = FREE;
					generation[x]++
				:: else
				fi;
				gen = 0
			}
		fi
	:: else
	fi
}

/* Those uses of frame_swap_shares() that take shares away. */
#define MATCHES(x, wanted, unreads, takens) \
	(number[x] == (wanted) && (unread[x] & (unreads) || taken[x] & (takens)))
#define OTHERS(shares, these)	(shares & (EVERYBODY ^ (these)))

inline frame_clear(x, wanted, unreads, takens)
{
	if
	:: d_step {
		MATCHES(x, wanted, unreads, takens) &&
		!OTHERS(unread[x], unreads) && !OTHERS(taken[x], takens);
		unread[x] = 0;
		taken[x] = 0
	   }
		frame_free_if_spent(x)
	:: d_step {
		MATCHES(x, wanted, unreads, takens) &&
		(OTHERS(unread[x], unreads) || OTHERS(taken[x], takens));
		unread[x] = OTHERS(unread[x], unreads);
		taken[x] = OTHERS(taken[x], takens)
	   }
	:: else
	fi
}

inline frame_drop(which, whose)
{
	if
	:: d_step {
		(which) >= 0 && (whose) && ring_lap[(which) % RING] == LAP(which);
		f = ring_index[(which) % RING]
	   }
		frame_clear(f, which, whose, 0)
	:: else
	fi
}

inline stream_finish()
{
	mask = readers;
#if BREAK != 2
	frame_drop(n, ((1 << SEATS) - 1) ^ mask);
#endif
	frame_drop(n - DEPTH, mask & 1);
#if SEATS > 1
	frame_drop(n - DEPTH, mask & 2);
#endif
	d_step { published = (published == n -> n + 1 : published); f = 0; mask = 0; n = 0 }
}

inline frame_hand_over(x)
{
	holder[x] = NOBODY;
#if BREAK != 3
	frame_free_if_spent(x)
#endif
}

proctype publisher() provided (dead != _pid)
{
	LOCALS;
	byte left = FRAMES;

	do
	:: d_step {
		left;
		left--;
		b = 0;
		do
		:: holder[b] != FREE -> b++; assert(b < BUFFERS)
		:: else -> break
		od;
		holder[b] = _pid
	   }
		/* stream_enter() */
		do
		:: n = published;
			if
			:: ring_lap[n % RING] == LAP(n) -> stream_finish()
			:: ring_lap[n % RING] == LAP(n) - 1 ->
				mask = readers;
				d_step { number[b] = n; unread[b] = mask; taken[b] = 0; mask = 0 }
				if
				:: d_step {
					ring_lap[n % RING] == LAP(n) - 1;
					ring_lap[n % RING]++;
					ring_index[n % RING] = b;
					assert(n == entered);
					entered++
				   }
					break
				:: else
				fi
			:: else -> assert(published != n)
			fi
		od;
		stream_finish();
		frame_hand_over(b)
	:: else -> break
	od;
	atomic { running = running & (255 ^ 1 << _pid); b = 0 }
end:	false
}

inline region_view_subscribe(seat)
{
	cursor[seat] = published;
	/* A frame that is being published now may or may not be for this reader. */
	d_step { readers = readers | 1 << seat; due_from[seat] = entered + PUBLISHERS }
}

proctype reader(byte seat, left) provided (dead != _pid)
{
	LOCALS;
	byte keep;

	if
	:: _pid == NEWCOMER -> region_view_subscribe(seat)
	:: else
	fi;
	do
	:: /* reader_claim() */
	   d_step { left && ring_lap[cursor[seat] % RING] >= LAP(cursor[seat]); left-- }
		if
		:: keep = 1
		:: keep = (ring_lap[cursor[seat] % RING] == LAP(cursor[seat]) -> 0 : DEPTH)
		fi;
		n = (keep && published > cursor[seat] + keep -> published - keep : cursor[seat]);
		d_step { s = n - cursor[seat]; cursor[seat] = n + 1 }
		if
		:: s && keep < DEPTH -> frame_drop(n - 1, 1 << seat)
		:: else
		fi;

		/* region_view_take() */
		d_step {
			b = (ring_lap[n % RING] == LAP(n) -> ring_index[n % RING] : NONE);
			f = 0;
			s = 0;
			keep = 0
		}
		if
		:: d_step {
			b != NONE && number[b] == n && unread[b] & 1 << seat;
			assert(holder[b] != FREE);
			unread[b] = unread[b] ^ 1 << seat;
			taken[b] = taken[b] | 1 << seat;
			reading[seat] = b
		   }
			/* region_view_release() */
			d_step { assert(number[b] == n && taken[b] & 1 << seat); reading[seat] = NONE }
			frame_clear(b, n, 0, 1 << seat)
		:: d_step {
			!(b != NONE && number[b] == n && unread[b] & 1 << seat);
			assert(n < due_from[seat] || n + DEPTH < entered)
		   }
		fi;
		d_step { b = 0; n = 0 }
	:: d_step { running = running & (255 ^ 1 << _pid); left = 0 }
		break
	od;
end:	false
}

inline region_view_unsubscribe(seat)
{
	readers = readers ^ 1 << seat;
	do
	:: d_step { b < BUFFERS; n = number[b] }
		frame_clear(b, n, 1 << seat, 1 << seat);
		d_step { b++; n = 0 }
	:: d_step { b == BUFFERS; b = 0 }
		break
	od
}

inline region_view_settle_frames()
{
	n = published;
	if
	:: ring_lap[n % RING] == LAP(n) -> stream_finish()
	:: else -> n = 0
	fi;
	do
	:: b < BUFFERS ->
		if
		:: d_step { holder[b] == dead && HAS_SHARES(b); n = number[b] }
			if
			:: ring_lap[n % RING] == LAP(n) && ring_index[n % RING] == b && BREAK != 4
			:: else -> frame_clear(b, n, EVERYBODY, 0)
			fi;
			frame_hand_over(b)
		:: BREAK != 5 && holder[b] != dead -> frame_free_if_spent(b)
		:: else
		fi;
		d_step { b++; n = 0 }
	:: else -> break
	od;
	b = 0
}

inline pool_reclaim_slots()
{
	d_step {
		for (b : 0 .. BUFFERS - 1) {
			if
			:: holder[b] == dead ->
				assert(!HAS_SHARES(b));
				holder[b] = FREE;
				generation[b]++
			:: else
			fi
		}
		b = 0
	}
}

/* Nobody is running.  Each reader still has its latest frames, and nothing else is out. */
inline check_the_end()
{
	d_step {
		assert(published == entered);
		for (s : 0 .. SEATS - 1) {
			for (n : cursor[s] .. entered - 1) {
				f = ring_index[n % RING];
				assert(n < due_from[s] || n + DEPTH < entered ||
				       (holder[f] == NOBODY && number[f] == n && unread[f] & 1 << s))
			}
		}
		for (b : 0 .. BUFFERS - 1) {
			assert(!taken[b] && holder[b] == (unread[b] -> NOBODY : FREE));
			for (s : 0 .. SEATS - 1) {
				assert(!(unread[b] & 1 << s) ||
				       (number[b] >= cursor[s] && number[b] + DEPTH >= entered))
			}
		}
		b = 0
	}
}

/* The kernel */
init
{
	LOCALS;

	atomic {
		for (s : 1 .. PUBLISHERS) {
			run publisher()
		}
		for (s : 0 .. SEATS - 1) {
			readers = readers | 1 << s;
			due_from[s] = 0;
			run reader(s, TAKES)
		}
		running = (1 << NEWCOMER) - 2;
		s = 0
	}

	d_step {
		dead = VICTIM;
		running = running & (255 ^ 1 << VICTIM);
		reading[0] = (VICTIM == READER(0) -> NONE : reading[0])
	}
#if SCENE != 2
	region_view_unsubscribe(0);
#endif
	region_view_settle_frames();
	pool_reclaim_slots();
#if SCENE != 2
	atomic { running = running | 1 << NEWCOMER; run reader(0, 1) }
#endif

	!running;
	check_the_end()
}
