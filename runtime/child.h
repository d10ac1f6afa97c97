/* Child processes that never outlive their parent: nodes, federates and trials. */
#pragma once

#include "base/error.h"

#include <jansson.h>
#include <signal.h>

/* As fork(). The parent's death reaches the child as `last_signal`. */
pid_t child_fork(int last_signal);

/* Zeroed memory that is shared with later children; for munmap(). */
void *child_share(size_t size);

/* Ends the child, with JSON in a file in memory. What exit() would tidy up is the parent's. */
_Noreturn void child_answer(int file, const json_t *answer);
/* NULL if the child gave none. */
json_t *child_read_answer(int file);

/* Between the first and the last of these, a pause ends as soon as a child does. */
sigset_t children_watch(void);
void children_pause(void);
void children_stop_watching(const sigset_t *before);

/* "WHO died of signal 9 (Killed)", from a status of waitpid(). */
struct error child_explain_end(const char *who, int status);
