/* Joining and replacement as proto/greeting.c and proto/admission.c do them. A judge watches one
 * place, for which two processes at different sites may come at any time. They may die, restart or
 * hang, and the judge may have to join again for a reason of its own. Any greeting may be lost,
 * repeated, or arrive long after later ones were made.
 *
 * Checked: the run never ends but for a fault of the process that it runs with; that process is never
 * turned away, and keeps its place through a recovery; and no process is turned away on account of
 * one that was dead before it started.
 *
 * Planted bugs:
 * BROKEN_SITE   any new incarnation is taken for a restart
 * BROKEN_LEASE  a judge that joins again forgets who held the place
 * BROKEN_PROOF  any greeting of the holder counts as a sign of life, however old
 * BROKEN_ROUND  a dismissal is obeyed, however old
 *
 * SPIN_OPTIONS=-DFAULTS=2 tests/spin/check goes deeper. */
#ifndef FAULTS
#define FAULTS 1
#endif
#define ROUNDS 4
#define NOBODY 2

mtype = {OFF, JOINING, RUNNING, GONE, CHALLENGE, START};

typedef Greeting {
    mtype kind;
    byte incarnation, round, echo_incarnation, echo_round;
    bit is_member
};

typedef Process {
    mtype state = OFF;
    byte incarnation, round;
    byte judge, judge_round; /* as last heard */
    bit is_member, hangs;
    bit is_alone;            /* for the check: the other has not lived since this one started */
    Greeting up, down;       /* in the network */
    byte dismissed, dismissed_round /* what a dismissal in the network echoes */
};
Process process[2];

/* The judge. */
byte incarnation = 1, round, echoed_round;
byte site = NOBODY, holder, displaced = NOBODY, rival = NOBODY, rival_incarnation, rival_round;
bit runs, is_leased, is_ready;

/* For the checks. */
byte faults;
byte rightful = NOBODY; /* the run has begun with it, and it has not failed since */

#define P process[p]
#define IS_ALIVE(p) (process[p].state == JOINING || process[p].state == RUNNING)
#define ACTS(p) (IS_ALIVE(p) && !process[p].hangs)

inline answer(what)
{
    P.down.kind = what;
    P.down.incarnation = incarnation;
    P.down.round = round;
    P.down.echo_incarnation = P.up.incarnation;
    P.down.echo_round = P.up.round
}

inline join_again()
{
    incarnation++;
    runs = 0; is_ready = 0; holder = 0; round = 0; echoed_round = 0;
    rival = NOBODY; displaced = NOBODY;
#ifdef BROKEN_LEASE
    is_leased = 0;
#endif
    site = (is_leased -> site : NOBODY)
}

inline take_rival()
{
    if
    :: rival != p || rival_incarnation != P.up.incarnation ->
        round++;
        rival = p; rival_incarnation = P.up.incarnation; rival_round = round
    :: else
    fi;
    if
    :: echoed_round >= rival_round && (is_leased || !P.up.is_member && p != displaced) ->
        P.dismissed = P.up.incarnation; P.dismissed_round = P.up.round
    :: else
    fi
}

inline meet()
{
    if
    :: runs ->
        assert(rightful == NOBODY);
        join_again()
    :: else ->
        assert(rightful == NOBODY || rightful == p);
        displaced = (site != p -> site : displaced);
        site = p; holder = P.up.incarnation; is_ready = 0; rival = NOBODY;
        echoed_round = round;
        round++
    fi
}

/* Process 0 has the earlier start, and so outranks the other. */
#define OUTRANKS (P.up.is_member > process[1 - p].is_member || \
                  P.up.is_member == process[1 - p].is_member && p == 0)
#ifdef BROKEN_SITE
#define IS_OPEN true
#else
#define IS_OPEN (site == NOBODY || site == p || !runs && !is_leased && OUTRANKS)
#endif

inline judge_hears()
{
    if
    :: site == p && holder == P.up.incarnation ->
        if
        :: P.up.echo_incarnation == incarnation ->
            is_ready = 1;
#ifdef BROKEN_PROOF
            echoed_round = round
#else
            echoed_round = (P.up.echo_round > echoed_round -> P.up.echo_round : echoed_round)
#endif
        :: else
        fi;
        answer((runs -> START : CHALLENGE))
    :: else ->
        if
        :: !IS_OPEN -> take_rival()
        :: IS_OPEN && P.up.echo_incarnation == incarnation && P.up.echo_round == round -> meet()
        :: else -> answer(CHALLENGE)
        fi
    fi
}

inline rejoin()
{
    P.state = JOINING;
    P.incarnation++;
    P.round = 0; P.judge = 0; P.judge_round = 0
}

inline process_hears()
{
    if
    :: P.down.incarnation == P.judge ->
        P.judge_round = (P.down.round > P.judge_round -> P.down.round : P.judge_round);
        if
        :: P.down.kind == START -> P.state = RUNNING; P.is_member = 1
        :: else
        fi
    :: P.down.incarnation != P.judge && P.down.echo_round == P.round ->
        if
        :: P.state == RUNNING -> rejoin()
        :: else -> P.judge = P.down.incarnation; P.judge_round = P.down.round; P.round++
        fi
    :: else
    fi
}

#ifdef BROKEN_ROUND
#define IS_CURRENT true
#else
#define IS_CURRENT (P.dismissed_round == P.round)
#endif
#define FAIL(p) faults++; rightful = (rightful == p -> NOBODY : rightful)

active [2] proctype place()
{
    byte p = _pid;
end:
    do
    :: d_step {
        P.state == OFF && (P.incarnation == 0 || faults < FAULTS) ->
        faults = faults + (P.incarnation > 0);
        rejoin();
        P.is_member = 0;
        P.is_alone = !IS_ALIVE(1 - p);
        process[1 - p].is_alone = 0
    }
    :: d_step { ACTS(p) && faults < FAULTS -> FAIL(p); P.state = OFF }
    :: d_step { ACTS(p) && faults < FAULTS -> FAIL(p); P.hangs = 1 }
    :: d_step { P.hangs -> P.hangs = 0 }
    :: d_step {
        ACTS(p) ->
        P.up.incarnation = P.incarnation; P.up.round = P.round; P.up.is_member = P.is_member;
        P.up.echo_incarnation = P.judge; P.up.echo_round = P.judge_round
    }
    :: d_step { P.up.incarnation && round < ROUNDS -> judge_hears() }
    :: d_step { ACTS(p) && P.down.echo_incarnation == P.incarnation -> process_hears() }
    :: d_step {
        ACTS(p) && P.dismissed == P.incarnation && IS_CURRENT ->
        assert(rightful != p && !P.is_alone);
        P.state = GONE
    }
    :: d_step { /* cluster.timeout has passed */
        site == p && !ACTS(p) ->
        is_leased = 0;
        if
        :: runs -> join_again()
        :: else -> site = NOBODY; holder = 0; is_ready = 0; rival = NOBODY; round++
        fi
    }
    :: d_step {
        site == p && is_ready && !runs ->
        runs = 1; is_leased = 1;
        rightful = (ACTS(p) && P.incarnation == holder -> p : NOBODY)
    }
    :: d_step { site == p && runs && faults < FAULTS -> faults++; join_again() }
    od
}
