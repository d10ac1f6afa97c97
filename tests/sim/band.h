/* A model whose load is uneven, and may move: cells on a torus, of which only a band of consecutive
 * ids is busy. The band passes over all cells once in a `period`, or with a period of 0 stays put.
 * The benchmarks build it as a plug-in. */
#pragma once

#include <linewarp/model.h>

extern const lw_model band_model;
