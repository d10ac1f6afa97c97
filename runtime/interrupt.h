/* Signals as requests rather than the end of the process. SIGINT, SIGTERM and SIGHUP ask for an
 * orderly stop. A launcher's orders to its nodes are signals too, so a node needs no thread to
 * listen. */
#pragma once

#include "base/common.h"

enum order {
    ORDER_STOP,      /* together, at a commit bound */
    ORDER_GIVE_UP,   /* at once: a node is gone, so there will be no agreeing */
    ORDER_CALL_BACK, /* to a node that has finished: node 0 needs it once more */
    ORDER_INTERIM,   /* for a summary of the run so far */
    ORDER_KILL,
    ORDER_COUNT,
};

int order_signal(enum order order);

/* Also turns a closed pipe or a file size limit into an error of the write. */
void interrupt_catch(void);
/* In the child of a program that may have handlers and masks of its own. */
void interrupt_reset(void);
/* As if a signal had asked for it. */
void interrupt_request(void);

/* Once true, it stays so: a command that runs many scenarios stops altogether. */
bool interrupt_requested(void);
/* ORDER_GIVE_UP, or Ctrl-C again a second or more later: nobody will wait for an orderly end. */
bool interrupt_insisted(void);
/* True once for each ORDER_CALL_BACK or ORDER_INTERIM. */
bool interrupt_take_order(enum order order);
