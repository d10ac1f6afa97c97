/* Rounds of the HCTW algorithm as sim/sync/hctw/round.c runs them, among clusters in a ring.
 *
 * A cluster runs the events below its IVT at any moment, also while a round goes on. An event may
 * send one to the next cluster, which travels in order with the bounds. Checked: no event arrives
 * below its receiver's IVT, no round gets stuck, and each round lets the earliest event run.
 * With BROKEN, a round has no adjustment: it ends with the bounds that were nominated. */
#define CLUSTERS 3
#define SENDS 3
#define DELAY 1
#define END 5 /* no event is this late */
#define NEVER END
#define MIN(a, b) ((a) < (b) -> (a) : (b))
#define MAX(a, b) ((a) > (b) -> (a) : (b))
#define AFTER(time) MIN((time) + DELAY, NEVER)

mtype = {EVENT, BOUND};
mtype = {NOMINATION, ADJUSTMENT, BARRIER};

typedef Cluster {
    byte pending[END]; /* events, by time */
    byte ivt;
    mtype phase = NOMINATION;
    byte next, upper, bound; /* tau, U and sigma */
    byte heard = NEVER;
    bool has_heard;
};
Cluster cluster[CLUSTERS];
chan input[CLUSTERS] = [SENDS + 1] of {mtype, byte};
chan release[CLUSTERS] = [1] of {bool, byte}; /* goes again, least changed bound */

/* The barrier's root. */
byte arrivals, least_changed = NEVER, latest_cause, least_nominated = NEVER;

byte sends, earliest; /* the least nomination of the last round */

#define OWN cluster[c]
#define SUCCESSOR input[(c + 1) % CLUSTERS]
#define CAUSE MIN(OWN.next, OWN.upper)

inline find_first(first)
{
    first = 0;
    do
    :: first < END && OWN.pending[first] == 0 -> first++
    :: else -> break
    od
}

inline send_bound()
{
    OWN.bound = AFTER(CAUSE);
    SUCCESSOR!BOUND, OWN.bound;
    OWN.phase = ADJUSTMENT
}

inline release_barrier()
{
    again = least_changed < latest_cause;
#ifdef BROKEN
    again = false;
    least_changed = NEVER;
#endif
    for (time : 0 .. CLUSTERS - 1) {
        release[time]!again, least_changed
    }
    earliest = least_nominated;
    arrivals = 0; least_changed = NEVER; latest_cause = 0; least_nominated = NEVER
}

#define HAS_SAFE_EVENT \
    (OWN.pending[0] && OWN.ivt > 0 || OWN.pending[1] && OWN.ivt > 1 || \
     OWN.pending[2] && OWN.ivt > 2 || OWN.pending[3] && OWN.ivt > 3 || \
     OWN.pending[4] && OWN.ivt > 4)

/* It stops only at the end, so a round that got stuck is an invalid end state. */
proctype gateway(byte c)
{
    byte time;
    bool again;
    do
    :: atomic {
        HAS_SAFE_EVENT ->
        find_first(time);
        OWN.pending[time]--;
        if
        :: sends < SENDS && AFTER(time) < END ->
            sends++;
            SUCCESSOR!EVENT, AFTER(time)
        :: true
        fi;
        time = 0
    }
    :: d_step {
        input[c]?EVENT, time ->
        assert(time >= OWN.ivt);
        OWN.pending[time]++;
        OWN.next = MIN(OWN.next, time);
        time = 0
    }
    :: d_step {
        input[c]?BOUND, OWN.heard ->
        assert(!OWN.has_heard);
        OWN.has_heard = true
    }
    :: d_step {
        OWN.phase == NOMINATION && (OWN.ivt < NEVER || earliest < NEVER) ->
        find_first(OWN.next);
        OWN.upper = NEVER;
        send_bound()
    }
    :: d_step {
        OWN.phase == ADJUSTMENT && OWN.has_heard ->
        OWN.upper = MIN(OWN.upper, OWN.heard);
        OWN.heard = NEVER;
        OWN.has_heard = false;
        time = AFTER(CAUSE);
        least_changed = (time < OWN.bound -> MIN(least_changed, time) : least_changed);
        latest_cause = MAX(latest_cause, CAUSE);
        least_nominated = MIN(least_nominated, OWN.next);
        OWN.phase = BARRIER;
        arrivals++;
        if
        :: arrivals == CLUSTERS -> release_barrier()
        :: else
        fi;
        time = 0; again = false
    }
    :: d_step {
        release[c]?again, time ->
        if
        :: again -> send_bound()
        :: else -> /* distribution */
            OWN.ivt = MAX(OWN.ivt, MIN(OWN.upper, time));
            assert(OWN.ivt > earliest || OWN.ivt == NEVER);
            OWN.phase = NOMINATION;
            OWN.next = 0; OWN.upper = 0; OWN.bound = 0
        fi;
        time = 0; again = false
    }
    :: OWN.phase == NOMINATION && OWN.ivt == NEVER && earliest == NEVER -> break
    od
}

init
{
    atomic {
        cluster[0].pending[0] = 1;
        cluster[1].pending[3] = 1;
        cluster[2].pending[2] = 1;
        run gateway(0);
        run gateway(1);
        run gateway(2)
    }
}
