/* Going on without lost nodes, as proto/view_change.c does it. Four nodes, so that a partition can
 * make two halves. A node may miss any others at any time, whether they are dead or only cut off, and
 * may lose all that it knows in a restart.
 *
 * Checked: there are never two runs; and a node is told that the run has gone on without it only if
 * a majority has.
 *
 * Planted bugs:
 * BROKEN_HALF     half of the nodes are enough
 * BROKEN_SHRUNK   a majority of the node's present view is enough
 * BROKEN_PROPOSAL a node leaves on hearing of a view without it, though that has not begun to run */
#define NODES 4
#define ALL 15
#ifndef PROPOSALS
#define PROPOSALS 2
#endif

byte view[NODES] = ALL, generation[NODES];
byte run_of[NODES]; /* the view under which the node runs, or 0 while it joins */
byte proposals;
unsigned has_run_without : NODES; /* for the check: the nodes that some run has left out */

#define HAS(set, n) ((set) >> (n) & 1)
#define SIZE(set) (HAS(set, 0) + HAS(set, 1) + HAS(set, 2) + HAS(set, 3))
#define JOINS(n) (!HAS(view[self], n) || \
                  !run_of[n] && view[n] == view[self] && generation[n] == generation[self])
/* A run gets on only while all its nodes are in it. */
#define STAYS(set, n) (!HAS(set, n) || run_of[n] == (set))
#define IS_WHOLE(set) ((set) && STAYS(set, 0) && STAYS(set, 1) && STAYS(set, 2) && STAYS(set, 3))
#define IS_NEWER(n) (generation[n] > generation[self] || \
                     generation[n] == generation[self] && view[n] > view[self])

#if defined(BROKEN_HALF)
#define IS_QUORUM(set) (2 * SIZE(set) >= NODES)
#elif defined(BROKEN_SHRUNK)
#define IS_QUORUM(set) (2 * SIZE(set & view[self]) > SIZE(view[self]))
#undef PROPOSALS
#define PROPOSALS 4
#else
#define IS_QUORUM(set) (2 * SIZE(set) > NODES)
#endif

#ifdef BROKEN_PROPOSAL
#define IS_RUNNING(n) true
#else
#define IS_RUNNING(n) run_of[n]
#endif

hidden byte i;

inline propose(present)
{
    d_step {
        !run_of[self] && proposals < PROPOSALS && HAS(present, self) && IS_QUORUM(present) &&
            present != view[self] ->
        proposals++;
        view[self] = present;
        generation[self]++
    }
}

inline hear(n)
{
    d_step {
        !run_of[self] ->
        if
        :: HAS(view[n], self) && IS_NEWER(n) ->
            view[self] = view[n];
            generation[self] = generation[n]
        :: !HAS(view[n], self) && IS_RUNNING(n) -> assert(HAS(has_run_without, self))
        :: else
        fi
    }
}

active [NODES] proctype node()
{
    byte self = _pid;
end:
    do
    :: propose(3) :: propose(5) :: propose(6) :: propose(9) :: propose(10) :: propose(12)
    :: propose(7) :: propose(11) :: propose(13) :: propose(14) :: propose(ALL)
    :: hear(0) :: hear(1) :: hear(2) :: hear(3)
    :: d_step {
        JOINS(0) && JOINS(1) && JOINS(2) && JOINS(3) ->
        for (i : 0 .. NODES - 1) {
            assert(!IS_WHOLE(run_of[i]))
        }
        for (i : 0 .. NODES - 1) {
            run_of[i] = (HAS(view[self], i) -> view[self] : run_of[i])
        }
        has_run_without = has_run_without | ALL & ~view[self]
    }
    :: run_of[self] = 0 /* it misses a peer */
    :: d_step { run_of[self] = 0; view[self] = ALL; generation[self] = 0 } /* it restarts */
    od
}
