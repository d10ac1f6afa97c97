/* The folder in which a launched node works on its host: inputs/ and out/. It is named after the
 * launcher's --out folder and the node's number, so hosts may or may not share a file system, and
 * it is removed afterwards unless it holds the snapshots of an unfinished run. */
#pragma once

#include "runtime/remote/transfer.h"

struct workspace {
    char *path, *inputs, *out; /* NULL until it is open */
    int lock;
};

/* In $XDG_STATE_HOME/linewarp, by default under ~/.local/state; or, failing that, under /var/tmp. A
 * new run finds it empty.
 */
bool workspace_open(struct workspace *workspace, const char *name, uint32_t node, bool is_new,
                    struct error *error);
/* Whether it holds snapshots of a run that has not finished. */
bool workspace_can_resume(const struct workspace *workspace);
void workspace_close(struct workspace *workspace, bool keeps_snapshots);

bool workspace_take_piece(const struct workspace *workspace, const json_t *piece,
                          struct error *error);
