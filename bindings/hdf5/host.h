/* The libhdf5 that has loaded the filter. Each Python wheel brings a renamed copy of its own, and
 * several may share a process, so none is linked: functions are looked up in the one that calls.
 *
 * The types and numbers are those of HDF5's public interface from 1.10 on. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef int64_t Hdf5Id;

enum {
    HDF5_MAX_RANK = 32,
    HDF5_CLASS_INTEGER = 0,
    HDF5_CLASS_FLOAT = 1,
    HDF5_ORDER_BIG = 1,
    HDF5_SIGNED = 1,
    HDF5_FILL_USER_DEFINED = 2,
    HDF5_FLAG_REVERSE = 0x100,
};

typedef struct {
    int (*get_chunk)(Hdf5Id list, int max_rank, uint64_t *shape);
    int (*get_filter)(Hdf5Id list, unsigned index, unsigned *flags, size_t *count, unsigned *values,
                      size_t name_size, char *name, unsigned *configuration);
    int (*modify_filter)(Hdf5Id list, int filter, unsigned flags, size_t count,
                         const unsigned *values);
    int (*fill_value_defined)(Hdf5Id list, int *kind);
    int (*get_fill_value)(Hdf5Id list, Hdf5Id type, void *value);
    int (*get_class)(Hdf5Id type);
    size_t (*get_size)(Hdf5Id type);
    int (*get_order)(Hdf5Id type);
    int (*get_sign)(Hdf5Id type);
} Hdf5Host;

/* `caller` is an address in the library, such as a callback's return address. */
bool hdf5_find_host(const void *caller, Hdf5Host *host);
/* Puts a message on that library's stack of errors. From HDF5 2 on, that keeps none from the
 * filtering itself. */
void hdf5_report(const void *caller, const char *message);
