/* The two ways to fill a reader's catalogue. */
#pragma once

#include "decoder/catalogue.h"
#include "reader/storage.h"

/* HSC_ERROR_DAMAGED, with an empty catalogue, unless a sound index covers the stream from its first
 * byte to its last. */
HscStatus hsc_list_from_index(const HscStorage *storage, HscCatalogue *catalogue, HscError *error);

typedef struct {
    uint64_t offset; /* after the last sound packet */
    bool may_end;    /* that packet ends a stream, or a piece of a recording */
} HscWalk;

/* Walks on, as far as packets are whole. */
HscStatus hsc_list_by_walking(const HscStorage *storage, HscWalk *walk, HscCatalogue *catalogue,
                              HscError *error);
