/* XXH3_64bits() for the event path: the same sums, with the widest vectors of this processor. The
 * choice is made when the program runs, where the library offers that, so one build suits every
 * server. */
#pragma once

#include <xxhash.h>
#ifdef HAVE_XXH_DISPATCH
#include <xxh_x86dispatch.h>
#endif
