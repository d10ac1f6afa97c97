/* Global virtual time as sim/sync/common/gvt.c finds it: a root and one child exchange events, which may
 * overtake the waves of TIME or be overtaken by them.
 *
 * An event runs and may send one to the other worker, no earlier than itself. Checked: GVT never
 * falls, and never passes an event that is pending or under way; and the waves never get stuck.
 * With BROKEN, a wave ends the epoch without counting the last one's messages. */
#define WORKERS 2
#define SENDS 3
#define TIMES 3
#define NEVER TIMES
#define MIN(a, b) ((a) < (b) -> (a) : (b))

typedef Worker {
    byte pending[TIMES]; /* events, by time */
    bit colour;          /* of its epoch */
    short balance[2];    /* sent less received, by colour */
    byte least_sent = NEVER;
};
Worker worker[WORKERS];

/* The network: events by receiver, colour and time. */
byte under_way[WORKERS * 2 * TIMES];
#define AT(to, c, t) under_way[((to) * 2 + (c)) * TIMES + (t)]
chan call = [1] of {bit};
chan report = [1] of {short, byte};

byte sends, gvt;
bool child_is_called = true;

#define NEXT(w) \
    (worker[w].pending[0] -> 0 : (worker[w].pending[1] -> 1 : (worker[w].pending[2] -> 2 : NEVER)))
#define UNRECEIVED(w) worker[w].balance[1 - worker[w].colour]
#define OWN_LEAST(w) MIN(NEXT(w), worker[w].least_sent)

inline join_wave(w, c)
{
    worker[w].least_sent = (c != worker[w].colour -> NEVER : worker[w].least_sent);
    worker[w].colour = c
}

proctype events(byte w)
{
    byte time, later;
    bit c;
end:
    do
    :: atomic {
        NEXT(w) != NEVER ->
        time = NEXT(w);
        assert(time >= gvt);
        worker[w].pending[time]--;
        if
        :: sends < SENDS ->
            sends++;
            later = time;
            do
            :: later < TIMES - 1 -> later++
            :: break
            od;
            AT(1 - w, worker[w].colour, later)++;
            worker[w].balance[worker[w].colour]++;
            worker[w].least_sent = MIN(worker[w].least_sent, later)
        :: true
        fi;
        time = 0; later = 0
    }
    :: atomic {
        if
        :: AT(w, 0, 0) -> c = 0; time = 0
        :: AT(w, 0, 1) -> c = 0; time = 1
        :: AT(w, 0, 2) -> c = 0; time = 2
        :: AT(w, 1, 0) -> c = 1; time = 0
        :: AT(w, 1, 1) -> c = 1; time = 1
        :: AT(w, 1, 2) -> c = 1; time = 2
        fi;
        AT(w, c, time)--;
        assert(time >= gvt);
        worker[w].balance[c]--;
        worker[w].pending[time]++;
        c = 0; time = 0
    }
    od
}

proctype child()
{
    bit c;
end:
    do
    :: d_step { call?c -> join_wave(1, c); child_is_called = true; c = 0 }
    :: d_step {
        child_is_called ->
        report!UNRECEIVED(1), OWN_LEAST(1);
        child_is_called = false
    }
    od
}

/* It stops only at the end, so a wave that got stuck is an invalid end state. */
proctype root()
{
    short unreceived;
    byte least;
    bit c;
    do
    :: d_step {
        report?unreceived, least ->
        unreceived = unreceived + UNRECEIVED(0);
#ifdef BROKEN
        unreceived = 0;
#endif
        least = MIN(least, OWN_LEAST(0));
        c = worker[0].colour;
        if
        :: unreceived == 0 ->
            assert(least >= gvt);
            gvt = least;
            c = 1 - c
        :: else
        fi;
        join_wave(0, c);
        call!c;
        unreceived = 0; least = 0; c = 0
    }
        if
        :: gvt == NEVER -> break
        :: else
        fi
    od
}

init
{
    atomic {
        worker[0].pending[0] = 1;
        worker[1].pending[1] = 1;
        run events(0);
        run events(1);
        run child();
        run root()
    }
}
