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
