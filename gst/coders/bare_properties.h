/* The properties for bare streams that are no plain numbers: lists, tables, and files of them. */
#pragma once

#include "base/caps.h"
#include "base/fields.h"

/* Under the element's object lock. */
typedef struct {
    char *lists[HSC_MAX_LISTS];
    char *supplementary_tables;
    char *tables_file;
    char *model_file;
    guint64 memory_limit;
} GstHscBareProperties;

/* `offset` is that of the element's GstHscBareProperties. */
void gst_hsc_bare_install_properties(gpointer klass, guint offset, const HscCodecInfo *codec,
                                     gboolean encodes);
/* The name of a property that is set and has no meaning for a .hsc stream, or NULL. */
const char *gst_hsc_bare_property_in_use(gpointer element, const GstHscBareProperties *properties,
                                         const HscCodecInfo *codec);

/* What the properties say, with the memory that it points to. */
typedef struct {
    HscBareSettings settings;
    GPtrArray *arrays;
    GMappedFile *model;
} GstHscBare;

/* Takes the lock. Posts an error and returns FALSE if a value or a file cannot be read. */
gboolean gst_hsc_bare_load(GstHscBare *bare, gpointer element,
                           const GstHscBareProperties *properties, const HscCodecInfo *codec);
void gst_hsc_bare_clear(GstHscBare *bare);

/* An "hsc-table" structure, for a decoder's message. */
GstStructure *gst_hsc_table_describe(const HscTable *table);
