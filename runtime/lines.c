#include "runtime/lines.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#define READ_SIZE ((size_t)64 << 10)

static int without_blocking(int file)
{
    if (file >= 0)
        fcntl(file, F_SETFL, fcntl(file, F_GETFL) | O_NONBLOCK);
    return file;
}

static void close_file(int *file)
{
    if (*file >= 0)
        close(*file);
    *file = -1;
}

struct line_reader line_reader_open(int file)
{
    return (struct line_reader){.file = without_blocking(file)};
}

struct line_writer line_writer_open(int file)
{
    return (struct line_writer){.file = without_blocking(file)};
}

void line_reader_close(struct line_reader *reader)
{
    close_file(&reader->file);
    free(reader->buffer.data);
    *reader = line_reader_open(-1);
}

void line_writer_close(struct line_writer *writer)
{
    close_file(&writer->file);
    free(writer->buffer.data);
    *writer = line_writer_open(-1);
}

static void drop_front(struct bytes *buffer, size_t size)
{
    buffer->size -= size;
    if (size)
        memmove(buffer->data, buffer->data + size, buffer->size);
}

/* False if nothing more has come. The end of the pipe ends its last line. */
static bool read_more(struct line_reader *reader)
{
    drop_front(&reader->buffer, reader->taken);
    reader->searched = reader->buffer.size;
    reader->taken = 0;
    if (reader->file < 0)
        return false;
    char bytes[READ_SIZE];
    ssize_t size = read(reader->file, bytes, sizeof bytes);
    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return false;
    if (size > 0) {
        bytes_put(&reader->buffer, bytes, (size_t)size);
        return true;
    }
    close_file(&reader->file);
    bytes_put(&reader->buffer, "\n", reader->buffer.size > 0);
    return true;
}

char *line_read(struct line_reader *reader)
{
    const struct bytes *buffer = &reader->buffer;
    do {
        size_t left = buffer->size - reader->searched;
        char *end = left ? memchr(buffer->data + reader->searched, '\n', left) : NULL;
        if (end) {
            char *line = buffer->data + reader->taken;
            reader->taken = reader->searched = (size_t)(end + 1 - buffer->data);
            end[end > line && end[-1] == '\r' ? -1 : 0] = '\0';
            return line;
        }
    } while (read_more(reader));
    return NULL;
}

static int append(const char *text, size_t size, void *buffer)
{
    bytes_put(buffer, text, size);
    return 0;
}

void line_write(struct line_writer *writer, json_t *message)
{
    json_dump_callback(message, append, &writer->buffer, JSON_COMPACT);
    json_decref(message);
    bytes_put(&writer->buffer, "\n", 1);
    line_flush(writer);
}

bool line_flush(struct line_writer *writer)
{
    struct bytes *buffer = &writer->buffer;
    if (buffer->size && writer->file >= 0) {
        ssize_t size =
            write(writer->file, buffer->data + writer->sent, buffer->size - writer->sent);
        if (size >= 0)
            writer->sent += (size_t)size;
        else if (errno != EAGAIN && errno != EINTR)
            close_file(&writer->file);
    }
    if (writer->file < 0)
        writer->sent = buffer->size;
    /* Not after each write: a summary may have many megabytes. */
    if (writer->sent >= buffer->size / 2) {
        drop_front(buffer, writer->sent);
        writer->sent = 0;
    }
    return buffer->size == 0;
}
