#include "runtime/remote/transfer.h"

#include "config/config.h"
#include "runtime/json.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <sys/stat.h>
#include <unistd.h>

#define PIECE_SIZE ((size_t)45 << 10) /* as text, it fits a pipe */
#define ENCODING sodium_base64_VARIANT_ORIGINAL

struct outgoing_file {
    char *path, *name;
    uint64_t sent;
    bool is_announced;
};

void transfer_add(struct transfer *transfer, const char *path, const char *name)
{
    for (size_t i = 0; i < transfer->count; i++)
        if (strcmp(transfer->files[i].name, name) == 0)
            return;
    transfer->files = grow_by_one(transfer->files, transfer->count, sizeof *transfer->files);
    transfer->files[transfer->count++] =
        (struct outgoing_file){.path = must_format("%s", path), .name = must_format("%s", name)};
}

void transfer_add_folder(struct transfer *transfer, const char *folder, const char *prefix)
{
    DIR *listing = opendir(folder);
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        char *path = must_format("%s/%s", folder, entry->d_name),
             *name = must_format("%s%s", prefix, entry->d_name);
        struct stat status;
        if (entry->d_name[0] != '.' && lstat(path, &status) == 0 && S_ISREG(status.st_mode))
            transfer_add(transfer, path, name);
        free(name);
        free(path);
    }
    if (listing)
        closedir(listing);
}

/* False if there was nothing to send. */
static bool send_piece(struct outgoing_file *outgoing, int file, struct line_writer *writer)
{
    char bytes[PIECE_SIZE], text[sodium_base64_ENCODED_LEN(PIECE_SIZE, ENCODING)];
    struct stat status;
    if (fstat(file, &status) != 0)
        return false;
    uint64_t at = min_u64(outgoing->sent, (uint64_t)status.st_size);
    ssize_t size = pread(file, bytes, sizeof bytes, (off_t)at);
    if (size < 0 || (size == 0 && at == outgoing->sent && outgoing->is_announced))
        return false;
    sodium_bin2base64(text, sizeof text, (const uint8_t *)bytes, (size_t)size, ENCODING);
    line_write(writer, json_pack("{so sI ss}", "file", text_to_json(outgoing->name), "at",
                                 (json_int_t)at, "bytes", text));
    outgoing->sent = at + (uint64_t)size;
    outgoing->is_announced = true;
    return true;
}

bool transfer_send(struct transfer *transfer, struct line_writer *writer)
{
    for (size_t i = 0; i < transfer->count && line_flush(writer); i++) {
        int file = open(transfer->files[i].path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        while (file >= 0 && writer->file >= 0 && send_piece(&transfer->files[i], file, writer) &&
               !writer->buffer.size)
            continue;
        if (file >= 0)
            close(file);
    }
    return writer->buffer.size == 0;
}

void transfer_free(struct transfer *transfer)
{
    for (size_t i = 0; i < transfer->count; i++) {
        free(transfer->files[i].path);
        free(transfer->files[i].name);
    }
    free(transfer->files);
    *transfer = (struct transfer){0};
}

const char *piece_name(const json_t *message)
{
    return json_string_value(json_at(message, "file"));
}

bool piece_write(const json_t *message, int file)
{
    const char *text = text_at(message, "bytes");
    uint8_t bytes[PIECE_SIZE];
    size_t size;
    errno = EBADMSG;
    if (sodium_base642bin(bytes, sizeof bytes, text, strlen(text), NULL, &size, NULL, ENCODING) !=
        0)
        return false;
    off_t at = (off_t)count_at(message, "at");
    for (size_t done = 0; done < size;) {
        ssize_t written = pwrite(file, bytes + done, size - done, at + (off_t)done);
        if (written < 0)
            return false;
        done += (size_t)written;
    }
    return ftruncate(file, at + (off_t)size) == 0;
}
