/* Which part of a run this process plays, as --node, Slurm or mpirun has it. */
#pragma once

#include "base/scenario.h"

struct role {
    bool is_one_node; /* others start the rest; otherwise this process starts all */
    uint32_t node;
    char rendezvous[24]; /* tells the nodes of this run from those of others */
};

/* `node` is negative and `run_name` NULL unless the user gave them. */
bool role_find(const struct scenario *scenario, int64_t node, const char *run_name,
               struct role *role, struct error *error);
/* Stands for this machine and the file on which the node holds a lock. So a process with the same
 * site as an earlier one knows that one to be gone. With no such file (-1), it is random. */
uint64_t role_site(int locked_file);
