/* How --resume finds its snapshots when the nodes are on other hosts. Snapshots stay where they are
 * written, since they are large and a restarted node needs them there. The --out folder holds only
 * the name of the hosts' folders, so it alone decides: with it a run resumes from any machine, and
 * without it what the hosts still hold is discarded. */
#pragma once

#include "runtime/folder.h"
#include "runtime/remote/transfer.h"
#include "runtime/run.h"

/* The name that the --out folder holds, or else one made from its path. The caller frees it. */
char *resume_folder_name(const struct run_request *request);
/* Whether the folder's latest run was on hosts, and did not finish. */
bool resume_is_on_hosts(const char *out);
/* Once the hosts hold snapshots, in folders of that name. */
bool resume_note_hosts(const struct folder *folder, const char *name, struct error *error);
/* Neither the hosts' snapshots nor those that were carried there are needed any longer. */
void resume_note_finished(const struct run_request *request, const struct folder *folder);
/* Refuses to resume here what only the hosts can, and to overwrite from there what is here. */
bool resume_check(const struct run_request *request, struct error *error);

/* Adds what a run without hosts left in the folder: its snapshots, and for node 0 its output. */
void resume_send_folder(const char *out, uint32_t node, struct transfer *transfer);
