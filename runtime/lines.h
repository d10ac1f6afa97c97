/* Lines over a pipe, with no blocking, so that one thread can serve many processes. A run's
 * processes talk in lines of JSON because that is what passes unharmed through both ssh and srun,
 * and because a login banner is easily told from it. */
#pragma once

#include "base/bytes.h"

#include <jansson.h>
#include <poll.h>

struct line_reader {
    int file; /* -1 once it has ended */
    struct bytes buffer;
    size_t taken, searched;
};

struct line_writer {
    int file; /* -1 once the reader has gone; what is written is then dropped */
    struct bytes buffer;
    size_t sent; /* of the buffer, which is empty once all is */
};

/* Both take over the descriptor, which may be -1. */
struct line_reader line_reader_open(int file);
struct line_writer line_writer_open(int file);
void line_reader_close(struct line_reader *reader);
void line_writer_close(struct line_writer *writer);

/* The next line without its end, valid until the next call; or NULL if none is whole yet. */
char *line_read(struct line_reader *reader);
/* Takes over the message. What the pipe has no room for waits for line_flush(). */
void line_write(struct line_writer *writer, json_t *message);
/* True once nothing waits. */
bool line_flush(struct line_writer *writer);

static inline struct pollfd line_reader_poll(const struct line_reader *reader)
{
    return (struct pollfd){.fd = reader->file, .events = POLLIN};
}

static inline struct pollfd line_writer_poll(const struct line_writer *writer)
{
    return (struct pollfd){.fd = writer->buffer.size ? writer->file : -1, .events = POLLOUT};
}
