/* The hand-over of sim/worker/replanner.c, from the moment at which all engines are drained.
 *
 * Three workers form a chain, with worker 0 at its root. Each owns one LP, and hands it to the next
 * worker round the ring. Links are reliable and ordered within an epoch, but any may be slow. A
 * worker that enters the new epoch drops its old links, with all that is under way on them. Until
 * it hands over, a worker's old protocol may still send, and nobody acknowledges that (TIME).
 *
 * It must hold that every worker resumes, with exactly the LP that was meant for it, and that the
 * new protocol sees no frame of the old one. Re-planning writes nothing to disk, so a crash is not
 * modelled: recovery never sees any of this state.
 *
 * With -DBROKEN a worker reports that it has handed over before its parcel is acknowledged. */
#define N 3

mtype = { BEGIN, DONE, RESUME, PARCEL, OLD_TIME, NEW_EVENT };

/* From i to j, at i * N + j. A frame is a kind and its epoch. */
chan link[N * N] = [4] of { mtype, bit };

bit epoch[N];
bool acknowledged[N]; /* its parcel */
byte parcels[N];
bool is_handing[N], child_is_done[N], is_done[N];

#define NEXT ((me + 1) % N)
#define TO(peer) link[me * N + (peer)]
#define FROM(peer) link[(peer) * N + me]

#ifdef BROKEN
#define MAY_REPORT true
#else
#define MAY_REPORT acknowledged[me]
#endif

inline hand_over()
{
    is_handing[me] = true;
    if
    :: me < N - 1 -> TO(me + 1) ! BEGIN, 0
    :: else
    fi;
    TO(NEXT) ! PARCEL, 0
}

inline resume()
{
    assert(is_done[me] && parcels[me] == 1);
    epoch[me] = 1;
    if
    :: me < N - 1 -> TO(me + 1) ! RESUME, 1
    :: else
    fi;
    TO((me + N - 1) % N) ! NEW_EVENT, 1 /* on worker 0, this overtakes RESUME */
}

inline take(peer)
{
    FROM(peer) ? kind, stamp;
    if
    :: stamp > epoch[me] -> resume()
    :: else
    fi;
    if
    :: stamp < epoch[me] -> assert(kind != PARCEL) /* stale, and dropped */
    :: else ->
        if
        :: kind == BEGIN -> hand_over()
        :: kind == DONE -> child_is_done[me] = true
        :: kind == PARCEL -> parcels[me]++; acknowledged[peer] = true
        :: kind == OLD_TIME -> assert(epoch[me] == 0)
        :: kind == NEW_EVENT || kind == RESUME -> assert(epoch[me] == 1 && parcels[me] == 1)
        fi
    fi;
    kind = 0;
    stamp = 0
}

proctype worker(byte me)
{
    mtype kind;
    bit stamp, has_sent_time;
end:
    do
    :: atomic { me == 0 && !is_handing[me] -> hand_over() }
    :: atomic { !is_handing[me] && !has_sent_time ->
                has_sent_time = 1; TO((me + N - 1) % N) ! OLD_TIME, 0 }
    :: atomic { nempty(FROM(NEXT)) -> take(NEXT) }
    :: atomic { nempty(FROM((me + N - 1) % N)) -> take((me + N - 1) % N) }
    :: atomic { is_handing[me] && !is_done[me] && (me == N - 1 || child_is_done[me]) && MAY_REPORT ->
                is_done[me] = true;
                if
                :: me == 0 -> resume()
                :: else -> TO(me - 1) ! DONE, 0
                fi }
    od
}

init
{
    atomic { run worker(0); run worker(1); run worker(2) }
    timeout;
    assert(epoch[0] && epoch[1] && epoch[2]) /* nothing is left to do only once all have resumed */
}
