/* Messages for the user, on stderr. The runtime prints nothing, so all of them pass here, where
 * users' text is kept from steering the terminal and a progress bar is cleared away first. */
#pragma once

#include "runtime/observer.h"
#include "runtime/result.h"

/* Blanks out control characters: what quotes a user's file must not steer the terminal. */
void console_defuse(char *text);
/* One line, "linewarp: ...". */
void console_say(const char *format, ...) PRINTF_LIKE(1, 2);
void console_warn(const char *message);
/* Prints the error, if there is one, and returns `status`. */
int console_error(const struct error *error, enum exit_status status);
/* For a command that runs handlers itself. Ends the process if one has damaged it. */
void console_attend_handlers(void);

/* The columns of the terminal, or 0 if stderr is none that can redraw a line. */
unsigned console_width(void);
void console_clear_line(void);

/* Shows a run's messages, and not its progress. */
extern const struct observer console_observer;

/* To stdout. `flags` are those of json_dumpf(). */
void json_print(const json_t *json, size_t flags);
