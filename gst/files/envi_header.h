/* The text of an ENVI header: finds its keys however it was typed, and edits it in place. */
#pragma once

#include <glib.h>

#define GST_HSC_MAX_HEADER_BYTES (64 << 20)
#define GST_HSC_MAX_HEADER_KEYS 10000 /* the parser stops after one more */

typedef struct GstHscEnviHeader GstHscEnviHeader;

/* Takes UTF-16, or any encoding that ASCII is part of. Never fails: it may find no keys. */
GstHscEnviHeader *gst_hsc_envi_header_parse(const void *data, gsize size);
void gst_hsc_envi_header_free(GstHscEnviHeader *header);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(GstHscEnviHeader, gst_hsc_envi_header_free)

/* Keys are given in lower case. The value has no braces and is on one line. NULL if it is absent
 * or empty. If a key is there several times, `skip` passes over the first ones. */
char *gst_hsc_envi_header_get(const GstHscEnviHeader *header, const char *key, guint skip);
/* The items of a list, or NULL unless there are `count`. */
char **gst_hsc_envi_header_get_list(const GstHscEnviHeader *header, const char *key, guint count);
/* Every key, or only those whose value is in braces. */
char **gst_hsc_envi_header_list_keys(const GstHscEnviHeader *header, gboolean only_lists);

/* Replaces or adds a key, or removes it if `value` is NULL. No value can add a key of its own. */
void gst_hsc_envi_header_set(GstHscEnviHeader *header, const char *key, const char *value,
                             gboolean in_braces);
gboolean gst_hsc_envi_header_has_too_many_keys(const GstHscEnviHeader *header);
const GString *gst_hsc_envi_header_text(const GstHscEnviHeader *header);
