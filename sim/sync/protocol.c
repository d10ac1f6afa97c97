#include "sim/sync/protocol.h"

const struct protocol *protocol_of(enum protocol_kind kind)
{
    static const struct protocol *const protocols[] = {
        [PROTOCOL_SEQUENTIAL] = &sequential_protocol,
        [PROTOCOL_TIMEWARP] = &timewarp_protocol,
        [PROTOCOL_HIERARCHICAL] = &hierarchical_protocol,
        [PROTOCOL_HCTW] = &hctw_protocol,
        [PROTOCOL_PHASED] = &phased_protocol,
        [PROTOCOL_AUTO] = &timewarp_protocol, /* until it has measured something */
    };
    return protocols[kind];
}
