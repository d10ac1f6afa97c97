/* Files over a line of runtime/lines.h, so that a run needs no shared file system and no second
 * login. A file goes in pieces, as the pipe takes them, and may grow while it is sent: that is how
 * a run's output comes home as it is written. A file that a recovery cuts back is written again
 * with the same bytes, so its size alone says what is left to send. */
#pragma once

#include "base/error.h"
#include "runtime/lines.h"

struct transfer {
    struct outgoing_file *files;
    size_t count;
};

/* Does nothing if that name was added before. */
void transfer_add(struct transfer *transfer, const char *path, const char *name);
/* Adds the folder's plain files that are not hidden, each by its name after `prefix`. */
void transfer_add_folder(struct transfer *transfer, const char *folder, const char *prefix);
/* Sends pieces until the pipe is full. True if all that the files hold now has left. */
bool transfer_send(struct transfer *transfer, struct line_writer *writer);
void transfer_free(struct transfer *transfer);

/* The name in a message that holds a piece, or else NULL. */
const char *piece_name(const json_t *message);
/* The file is made to end with the piece. False with errno set. */
bool piece_write(const json_t *message, int file);
