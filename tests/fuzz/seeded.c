/* Stands in for libFuzzer in the ordinary build: tries each seed, and then the same changed copies
 * on every run. Usage: fuzz.NAME FOLDER */
#include "fuzz.h"

#include "proto/digest.h"
#include "proto/frame_auth.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SAMPLE_LIMIT 8192
#define LONGEST_PIECE 24

struct sample {
    size_t size;
    uint8_t bytes[SAMPLE_LIMIT];
};

static size_t draw_below(size_t limit)
{
    static uint64_t draws;
    draws++;
    return wire_digest(&draws, sizeof draws, 0) % limit;
}

static void read_sample(const char *path, struct sample *sample)
{
    FILE *file = fopen(path, "rb");
    CHECK(file);
    sample->size = fread(sample->bytes, 1, SAMPLE_LIMIT, file);
    fclose(file);
}

/* Replaces a piece by noise or by a piece of the donor. Either may be empty. */
static void mutate(struct sample *sample, const struct sample *donor)
{
    size_t at = draw_below(sample->size + 1), from = draw_below(donor->size + 1);
    size_t cut = draw_below(min_u64(sample->size - at, LONGEST_PIECE) + 1);
    size_t added = draw_below(min_u64(SAMPLE_LIMIT - sample->size, LONGEST_PIECE) + 1);
    bool is_noise = from + added > donor->size || draw_below(4) == 0;
    memmove(sample->bytes + at + added, sample->bytes + at + cut, sample->size - at - cut);
    for (size_t i = 0; i < added; i++)
        sample->bytes[at + i] = is_noise ? (uint8_t)draw_below(256) : donor->bytes[from + i];
    sample->size += added - cut;
}

static bool try_sample(const struct sample *sample)
{
    uint8_t *bytes = memcpy(must_allocate(sample->size, 1), sample->bytes, sample->size);
    bool is_taken = fuzz_one((struct input){bytes, bytes + sample->size});
    free(bytes);
    return is_taken;
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    char *pattern = must_format("%s/*", argv[1]);
    glob_t files = {0};
    glob(pattern, 0, NULL, &files);
    size_t count = files.gl_pathc + 1, taken = 0; /* the last seed is empty */
    struct sample *seeds = must_allocate(count, sizeof *seeds);
    for (size_t i = 0; i < files.gl_pathc; i++)
        read_sample(files.gl_pathv[i], &seeds[i]);
    for (size_t run = 0; run < fuzz_quick_runs; run++) {
        struct sample sample = seeds[run % count];
        for (size_t left = run < count ? 0 : 1 + draw_below(4); left; left--)
            mutate(&sample, &seeds[draw_below(count)]);
        taken += try_sample(&sample);
    }
    printf("%zu of %u inputs were taken, and the rest refused\n", taken, fuzz_quick_runs);
    free(seeds);
    globfree(&files);
    free(pattern);
    return taken == 0 || taken == fuzz_quick_runs;
}
