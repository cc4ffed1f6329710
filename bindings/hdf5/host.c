#include "host.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

/* `pointer` is the address of a pointer, to data or to a function. */
static bool look_up(const void *caller, const char *name, void *pointer)
{
    Dl_info place;
    void *library =
        dladdr(caller, &place) ? dlopen(place.dli_fname, RTLD_LAZY | RTLD_NOLOAD) : NULL;
    void *symbol = dlsym(library ? library : RTLD_DEFAULT, name);
    if (library)
        dlclose(library);
    memcpy(pointer, &symbol, sizeof symbol);
    return symbol != NULL;
}

bool hdf5_find_host(const void *caller, Hdf5Host *host)
{
    return look_up(caller, "H5Pget_chunk", &host->get_chunk) &&
           look_up(caller, "H5Pget_filter2", &host->get_filter) &&
           look_up(caller, "H5Pmodify_filter", &host->modify_filter) &&
           look_up(caller, "H5Pfill_value_defined", &host->fill_value_defined) &&
           look_up(caller, "H5Pget_fill_value", &host->get_fill_value) &&
           look_up(caller, "H5Tget_class", &host->get_class) &&
           look_up(caller, "H5Tget_size", &host->get_size) &&
           look_up(caller, "H5Tget_order", &host->get_order) &&
           look_up(caller, "H5Tget_sign", &host->get_sign);
}

void hdf5_report(const void *caller, const char *message)
{
    int (*push)(Hdf5Id stack, const char *file, const char *function, unsigned line, Hdf5Id kind,
                Hdf5Id major, Hdf5Id minor, const char *format, ...) = NULL;
    const Hdf5Id *kind = NULL;
    const Hdf5Id *major = NULL;
    const Hdf5Id *minor = NULL;
    if (look_up(caller, "H5Epush2", &push) && look_up(caller, "H5E_ERR_CLS_g", &kind) &&
        look_up(caller, "H5E_PLINE_g", &major) && look_up(caller, "H5E_CALLBACK_g", &minor))
        push(0, "libh5hsc", "hsc", 0, *kind, *major, *minor, "hsc: %s", message);
    else
        (void)fprintf(stderr, "hsc: %s\n", message);
}
