#include "files/errors.h"

#include <errno.h>

gboolean gst_hsc_file_error(GError **error, GstResourceError code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    /* File names and header values may be in any encoding. */
    g_autofree char *message = g_utf8_make_valid(text, -1);
    g_set_error_literal(error, GST_RESOURCE_ERROR, (gint)code, message);
    return FALSE;
}

gboolean gst_hsc_system_error(GError **error, GstResourceError code, const char *action,
                              const char *path)
{
    int reason = errno;
    if (reason == ENOSPC || reason == EDQUOT)
        code = GST_RESOURCE_ERROR_NO_SPACE_LEFT;
    else if (reason == ENOENT)
        code = GST_RESOURCE_ERROR_NOT_FOUND;
    return gst_hsc_file_error(error, code, "Cannot %s \"%s\": %s.", action, path,
                              g_strerror(reason));
}

GstFlowReturn gst_hsc_post_file_error(gpointer element, GstMessageType type, GError *error)
{
    gst_element_message_full(element, type, error->domain, error->code, g_strdup(error->message),
                             NULL, __FILE__, G_STRFUNC, __LINE__);
    g_error_free(error);
    return GST_FLOW_ERROR;
}

void gst_hsc_notice(GPtrArray *notices, const char *format, ...)
{
    if (!notices)
        return;
    va_list arguments;
    va_start(arguments, format);
    g_ptr_array_add(notices, g_strdup_vprintf(format, arguments));
    va_end(arguments);
}

void gst_hsc_post_notices(gpointer element, GPtrArray *notices)
{
    for (guint i = 0; i < notices->len; i++) {
        GError *warning = NULL;
        gst_hsc_file_error(&warning, GST_RESOURCE_ERROR_FAILED, "%s", (char *)notices->pdata[i]);
        gst_hsc_post_file_error(element, GST_MESSAGE_WARNING, warning);
    }
    g_ptr_array_set_size(notices, 0);
}

char *gst_hsc_strings_list(const GPtrArray *strings)
{
    const guint max_listed = 20;
    GString *list = g_string_new(NULL);
    for (guint i = 0; i < MIN(strings->len, max_listed); i++)
        g_string_append_printf(list, "%s%s", i > 0 ? ", " : "", (char *)strings->pdata[i]);
    if (strings->len > max_listed)
        g_string_append_printf(list, " and %u more", strings->len - max_listed);
    return g_string_free(list, FALSE);
}
