#include "files/fits_cards.h"

#include <string.h>

#include "files/numbers.h"

#define CARD GST_HSC_CARD_BYTES
#define KEY_LENGTH 8
#define VALUE_START 10

GstHscKey gst_hsc_key(const char *format, ...)
{
    GstHscKey key;
    va_list arguments;
    va_start(arguments, format);
    g_vsnprintf(key.text, sizeof key.text, format, arguments);
    va_end(arguments);
    return key;
}

GstHscKey gst_hsc_key_of(const char *card)
{
    GstHscKey key = {{0}};
    for (gsize i = 0; i < KEY_LENGTH; i++)
        key.text[i] = g_ascii_isprint(card[i]) ? card[i] : '?';
    g_strchomp(key.text);
    return key;
}

void gst_hsc_cards_unpad(GString *header)
{
    const char *end = gst_hsc_cards_find(header, "END");
    g_string_truncate(header, end ? (gsize)(end - header->str) : header->len / CARD * CARD);
}

void gst_hsc_cards_pad(GString *cards)
{
    g_string_append(cards, "END");
    while (cards->len % GST_HSC_FITS_BLOCK != 0)
        g_string_append_c(cards, ' ');
}

char *gst_hsc_cards_find(const GString *cards, const char *key)
{
    GstHscKey padded = gst_hsc_key("%-8s", key);
    GST_HSC_FOR_CARDS (card, cards) {
        if (strlen(key) <= KEY_LENGTH && memcmp(card, padded.text, KEY_LENGTH) == 0)
            return card;
    }
    return NULL;
}

double gst_hsc_card_number(const char *card)
{
    g_autofree char *value = g_strndup(card + VALUE_START, CARD - VALUE_START);
    return g_ascii_strtod(g_strdelimit(value, "Dd", 'E'), NULL);
}

double gst_hsc_cards_number(const GString *cards, const char *key, double otherwise)
{
    const char *card = gst_hsc_cards_find(cards, key);
    return card ? gst_hsc_card_number(card) : otherwise;
}

char *gst_hsc_cards_string(const GString *cards, const char *key)
{
    const char *card = gst_hsc_cards_find(cards, key);
    g_autofree char *value = card ? g_strndup(card + VALUE_START, CARD - VALUE_START) : NULL;
    const char *quote = value ? strchr(value, '\'') : NULL;
    return quote ? g_strstrip(g_strndup(quote + 1, strcspn(quote + 1, "'"))) : g_strdup("");
}

void gst_hsc_cards_set(GString *cards, const char *key, const char *value)
{
    g_autofree char *text = g_strdup_printf("%-8s= %20s%50s", key, value, "");
    char *card = gst_hsc_cards_find(cards, key);
    if (card)
        memcpy(card, text, CARD);
    else if (strlen(key) <= KEY_LENGTH)
        g_string_append_len(cards, text, CARD);
}

void gst_hsc_cards_set_integer(GString *cards, const char *key, long double number)
{
    g_autofree char *value = g_strdup_printf("%.0Lf", number);
    gst_hsc_cards_set(cards, key, value);
}

void gst_hsc_cards_set_real(GString *cards, const char *key, double number)
{
    g_autofree char *digits = gst_hsc_numbers_to_text(&number, 1);
    g_autofree char *value =
        g_strconcat(g_strdelimit(digits, "e", 'E'), strpbrk(digits, ".eE") ? "" : ".0", NULL);
    gst_hsc_cards_set(cards, key, value);
}

void gst_hsc_cards_set_string(GString *cards, const char *key, const char *text)
{
    g_autofree char *value = g_strdup_printf("'%-8.68s'%12s", text, "");
    for (gsize i = 1; i <= MIN(strlen(text), 68); i++) {
        if (!g_ascii_isprint(value[i]) || value[i] == '\'')
            value[i] = '?';
    }
    gst_hsc_cards_set(cards, key, value);
}

gboolean gst_hsc_cards_have(const GString *cards, const char *pattern)
{
    g_autoptr(GString) copy = g_string_new_len(cards->str, (gssize)cards->len);
    return gst_hsc_cards_remove(copy, pattern);
}

gboolean gst_hsc_cards_remove(GString *cards, const char *pattern)
{
    g_autofree char *whole = g_strdup_printf("^(%s)$", pattern);
    g_autoptr(GRegex) regex = g_regex_new(whole, 0, 0, NULL);
    gsize kept = 0;
    GST_HSC_FOR_CARDS (card, cards) {
        if (!g_regex_match(regex, gst_hsc_key_of(card).text, 0, NULL)) {
            memmove(cards->str + kept, card, CARD);
            kept += CARD;
        }
    }
    gboolean had_any = kept + CARD <= cards->len;
    g_string_truncate(cards, kept);
    return had_any;
}
