#include "files/numbers.h"

#include <locale.h>
#include <stdlib.h>

gboolean gst_hsc_parse_value(char *text, GstHscValue *value, gboolean as_double)
{
    char *end = NULL;
    locale_t locale = newlocale(LC_ALL_MASK, "C", NULL);
    g_strdelimit(text, ",", '.');
    *value = as_double ? strtod_l(text, &end, locale) : strtold_l(text, &end, locale);
    freelocale(locale);
    return end != text && *end == '\0';
}

char *gst_hsc_numbers_to_text(const double *values, gsize count)
{
    static const char *const formats[] = {"%.15g", "%.16g", "%.17g"};
    GString *text = g_string_new(NULL);
    for (gsize i = 0; i < count; i++) {
        char digits[G_ASCII_DTOSTR_BUF_SIZE];
        for (gsize format = 0; format < G_N_ELEMENTS(formats); format++) {
            g_ascii_formatd(digits, sizeof digits, formats[format], values[i]);
            if (g_ascii_strtod(digits, NULL) == values[i])
                break;
        }
        g_string_append_printf(text, "%s%s", i > 0 ? ", " : "", digits);
    }
    return g_string_free(text, FALSE);
}
