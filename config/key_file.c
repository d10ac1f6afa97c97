/* The shared secret that authenticates frames. It is text, so that it survives any editor and any
 * way of copying, and white space in it does not count. */
#include "config/keys.h"

#include "base/text.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#define SECRET_LEAST 32
#define SECRET_FILE_LIMIT 65536

/* Returns how much is left, or 0 if the text is not printable ASCII. */
static size_t drop_white_space(struct text text)
{
    size_t kept = 0;
    for (size_t i = 0; i < text.size; i++) {
        char letter = text.bytes[i];
        if (letter > ' ' && letter <= '~')
            text.bytes[kept++] = letter;
        else if (!strchr(" \t\n", letter))
            return 0;
    }
    return kept;
}

static bool derive_key(struct cluster_settings *cluster, struct error *error)
{
    struct text text;
    if (!text_read_at_most(cluster->key_file, SECRET_FILE_LIMIT, &text, error))
        return false;
    size_t size = drop_white_space(text);
    crypto_generichash_blake2b(cluster->key, sizeof cluster->key, (const uint8_t *)text.bytes, size,
                               NULL, 0);
    sodium_memzero(text.bytes, text.size);
    free(text.bytes);
    return size >= SECRET_LEAST || fail_at(error, cluster->key_file, 0,
                                           "a key is at least %d ASCII characters", SECRET_LEAST);
}

static bool read_key_file(struct key_field slot, const struct value *value, struct document *memory,
                          struct error *error)
{
    if (!key_path.read(slot, value, memory, error))
        return false;
    if (sodium_init() < 0)
        return value_fail(value, error, "libsodium cannot start");
    struct error cause = {0};
    return derive_key((struct cluster_settings *)&slot.scenario->cluster, &cause) ||
           value_fail(value, error,
                      "%s; make one with `(umask 077; head -c 32 /dev/urandom | base64 > FILE)`",
                      cause.message);
}

static json_t *write_key_file(struct key_field slot)
{
    return key_path.write(slot);
}

const struct key_type key_secret_file = {sizeof(char *), read_key_file, write_key_file};
