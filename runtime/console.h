/* Messages for the user, on stderr, and the exit statuses that go with them. */
#pragma once

#include "base/error.h"

enum exit_status {
    STATUS_DONE = 0,
    STATUS_FAILED = 1,
    STATUS_BAD_INPUT = 2,
    STATUS_INTERRUPTED = 130,
};

/* Blanks out control characters: what quotes a user's file must not steer the terminal. */
void console_defuse(char *text);
/* One line, "linewarp: ...". */
void console_say(const char *format, ...) PRINTF_LIKE(1, 2);
void console_warn(const char *message);
/* Prints the error, if there is one, and returns `status`. */
int console_error(const struct error *error, enum exit_status status);

/* The columns of the terminal, or 0 if stderr is none that can redraw a line. */
unsigned console_width(void);
void console_clear_line(void);
