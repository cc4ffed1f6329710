#include "files/fits.h"

#include <string.h>

#include "common/samples.h"

#define CARD 80
#define KEY_LENGTH 8

static gboolean is_offset(const HscFormatInfo *format)
{
    return format->kind == HSC_UNSIGNED && format->bytes > 1;
}

void gst_hsc_fits_flip_signs(HscFormat format, guint8 *samples, gsize size)
{
    const HscFormatInfo *info = hsc_format_info(format);
    if (!is_offset(info))
        return;
    guint8 pattern[32] = {0};
    for (gsize i = 0; i < sizeof pattern; i += info->bytes)
        pattern[i] = 0x80;
    gsize at = 0;
    for (; at + sizeof pattern <= size; at += sizeof pattern) {
        for (gsize i = 0; i < sizeof pattern; i++)
            samples[at + i] ^= pattern[i];
    }
    for (; at < size; at++)
        samples[at] ^= pattern[at % sizeof pattern];
}

static gboolean has_key(const char *card, const char *key)
{
    char padded[KEY_LENGTH + 1];
    g_snprintf(padded, sizeof padded, "%-8s", key);
    return memcmp(card, padded, KEY_LENGTH) == 0;
}

static char *find_card(const GString *header, const char *key)
{
    for (gsize at = 0; at + CARD <= header->len; at += CARD) {
        if (has_key(header->str + at, key))
            return header->str + at;
    }
    return NULL;
}

static void append_card(GString *header, const char *key, const char *value)
{
    g_string_append_printf(header, "%-8s= %20s%50s", key, value, "");
}

static void append_number(GString *header, const char *key, GstHscValue number)
{
    g_autofree char *value = g_strdup_printf("%.0Lf", number);
    append_card(header, key, value);
}

static void replace_card(char *card, const char *key, const char *value)
{
    g_autoptr(GString) text = g_string_new(NULL);
    append_card(text, key, value);
    memcpy(card, text->str, CARD);
}

static const char *const checksum_keys[] = {"CHECKSUM", "DATASUM"};

static gboolean has_any_key(const char *card, const char *const *keys, gsize count)
{
    while (count > 0 && !has_key(card, keys[count - 1]))
        count--;
    return count > 0;
}

static double get_number(const GString *header, const char *key, double preset)
{
    const char *card = find_card(header, key);
    g_autofree char *value = card ? g_strndup(card + KEY_LENGTH + 2, CARD - KEY_LENGTH - 2) : NULL;
    return value ? g_ascii_strtod(g_strdelimit(value, "D", 'E'), NULL) : preset;
}

/* BZERO without the part that only stood for unsigned samples. */
static double physical_zero(const GString *header)
{
    double bits = get_number(header, "BITPIX", 0);
    double zero = get_number(header, "BZERO", 0);
    gboolean was_offset = (bits == 16 || bits == 32 || bits == 64) &&
                          get_number(header, "BSCALE", 1) == 1 &&
                          zero == (double)(G_GUINT64_CONSTANT(1) << ((int)bits - 1));
    return was_offset ? 0 : zero;
}

static void append_sample_cards(GString *header, const GString *old, const HscScene *scene)
{
    const HscFormatInfo *format = hsc_format_info(scene->layout.format);
    GstHscValue offset = is_offset(format) ? G_GUINT64_CONSTANT(1) << (8 * format->bytes - 1) : 0;
    double scale = get_number(old, "BSCALE", 1);
    double zero = physical_zero(old);
    char text[G_ASCII_DTOSTR_BUF_SIZE];
    if (zero != 0 || scale != 1)
        append_card(header, "BZERO",
                    g_ascii_formatd(text, sizeof text, "%.13E", (double)(zero + offset * scale)));
    else if (offset != 0)
        append_number(header, "BZERO", offset);
    if (scene->has_no_data && format->kind != HSC_FLOAT)
        append_number(header, "BLANK", gst_hsc_scene_no_data(scene) - offset);
}

void gst_hsc_fits_update(GString *header, const HscScene *scene)
{
    static const char *const replaced[] = {"SIMPLE", "XTENSION", "BITPIX", "PCOUNT",
                                           "GCOUNT", "BZERO",    "BLANK",  "INHERIT"};
    const HscLayout *layout = &scene->layout;
    const HscFormatInfo *format = hsc_format_info(layout->format);
    g_autoptr(GString) old = g_string_new_len(header->str, (gssize)header->len);
    g_string_truncate(header, 0);
    append_card(header, "SIMPLE", "T");
    append_number(header, "BITPIX", (format->kind == HSC_FLOAT ? -8.0L : 8.0L) * format->bytes);
    append_number(header, "NAXIS", layout->bands > 1 ? 3 : 2);
    append_number(header, "NAXIS1", layout->width);
    append_number(header, "NAXIS2", scene->line_count);
    if (layout->bands > 1)
        append_number(header, "NAXIS3", layout->bands);
    append_sample_cards(header, old, scene);

    for (const char *card = old->str; card + CARD <= old->str + old->len && !has_key(card, "END");
         card += CARD) {
        if (!g_str_has_prefix(card, "NAXIS") &&
            !has_any_key(card, replaced, G_N_ELEMENTS(replaced)) &&
            !has_any_key(card, checksum_keys, G_N_ELEMENTS(checksum_keys)))
            g_string_append_len(header, card, CARD);
    }
    g_string_append(header, "END");
    while (header->len % GST_HSC_FITS_BLOCK != 0)
        g_string_append_c(header, ' ');
}

void gst_hsc_fits_set_lines(GString *header, guint64 lines)
{
    g_autofree char *value = g_strdup_printf("%" G_GUINT64_FORMAT, lines);
    for (char *card = header->str; card + CARD <= header->str + header->len; card += CARD) {
        if (has_key(card, "NAXIS2"))
            replace_card(card, "NAXIS2", value);
        else if (has_any_key(card, checksum_keys, G_N_ELEMENTS(checksum_keys)))
            memset(card, ' ', CARD);
    }
}

void gst_hsc_fits_shift_axis(GString *header, guint axis, guint64 cut)
{
    g_autofree char *key = g_strdup_printf("CRPIX%u", axis);
    char *card = find_card(header, key);
    char text[G_ASCII_DTOSTR_BUF_SIZE];
    if (card && cut > 0)
        replace_card(
            card, key,
            g_ascii_formatd(text, sizeof text, "%.13E", get_number(header, key, 0) - (double)cut));
}

void gst_hsc_fits_forget_axis(GString *header, guint axis)
{
    static const char *const stems[] = {"CRPIX", "CRVAL", "CDELT", "CTYPE", "CUNIT"};
    for (gsize i = 0; i < G_N_ELEMENTS(stems); i++) {
        g_autofree char *key = g_strdup_printf("%s%u", stems[i], axis);
        char *card = find_card(header, key);
        if (card)
            memset(card, ' ', CARD);
    }
}
