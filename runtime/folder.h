/* The --out folder. A marker file tells it from other folders, and carries the locks of live runs.
 */
#pragma once

#include "base/run_files.h"

#include <jansson.h>
#include <stdio.h>

#define EVERY_NODE UINT32_MAX

struct folder {
    const char *path;
    int marker; /* forked nodes inherit it, so the lock lasts until the last of them is gone */
};

/* Makes the folder if need be, and changes nothing else in it. Refuses one that holds anything but
 * a run, or where `node` is at work. */
bool folder_open(struct folder *folder, const char *path, uint32_t node, struct error *error);
void folder_close(struct folder *folder);

/* With the folders above it. */
bool folder_make(const char *path, struct error *error);
bool folder_is_in_use(const char *path); /* by a run that is going */
bool folder_holds(const char *path, const char *name);
void folder_remove(const struct folder *folder, const char *name);
/* An earlier run's, but for the files that this scenario's run writes as it goes. */
void folder_remove_results(const struct folder *folder, const struct scenario *scenario);
/* Returns the file for writing, new or as it was found, or -1. */
int folder_open_file(const struct folder *folder, const char *name, bool keeps_text,
                     struct error *error);
/* Readers see the old file or the new one, whole, even after a crash. */
bool folder_save(const struct folder *folder, const char *name, const char *text,
                 struct error *error);
bool folder_save_json(const struct folder *folder, const char *name, const json_t *json,
                      struct error *error);

/* A file that is written in memory first, so that it can be saved in that way. */
struct draft {
    FILE *stream;
    char *text;
    size_t size;
};

FILE *draft_open(struct draft *draft);
/* Closes the draft. */
bool folder_save_draft(const struct folder *folder, const char *name, struct draft *draft,
                       struct error *error);
