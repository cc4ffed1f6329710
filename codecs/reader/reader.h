/* The inside of a reader. */
#pragma once

#include <pthread.h>

#include "reader/listing.h"

struct HscReader {
    HscStorage storage;
    int descriptor; /* of the file that it opened, or -1 */
    HscDecoderSettings settings;
    HscCatalogue catalogue;
    HscWalk walk;
    bool has_index;
    HscError fault;
    pthread_mutex_t lock; /* for reading a scene's description */
};

/* The first entry that ends after `line`, or else the last. The scene must have one. */
size_t hsc_entry_of_line(const HscListedScene *scene, uint64_t line);
/* The entry from which that one is decoded. */
size_t hsc_key_entry(const HscListedScene *scene, size_t entry);
