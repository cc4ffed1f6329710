/* The cards of a FITS header, which is a string of them without END and padding. cfitsio edits
 * whole files only, and a file here is put together from the source's own bytes. */
#pragma once

#include <glib.h>

#define GST_HSC_CARD_BYTES 80
#define GST_HSC_FITS_START "SIMPLE  ="
#define GST_HSC_FITS_BLOCK 2880

typedef struct {
    char text[24];
} GstHscKey;

GstHscKey gst_hsc_key(const char *format, ...) G_GNUC_PRINTF(1, 2);
GstHscKey gst_hsc_key_of(const char *card);

/* Go between the cards and a header as it is in a file. */
void gst_hsc_cards_unpad(GString *header);
void gst_hsc_cards_pad(GString *cards);

#define GST_HSC_FOR_CARDS(card, cards)                                                             \
    for (char *(card) = (cards)->str; (card) + GST_HSC_CARD_BYTES <= (cards)->str + (cards)->len;  \
         (card) += GST_HSC_CARD_BYTES)

char *gst_hsc_cards_find(const GString *cards, const char *key);
double gst_hsc_card_number(const char *card);
double gst_hsc_cards_number(const GString *cards, const char *key, double otherwise);
/* Empty if there is no such card. */
char *gst_hsc_cards_string(const GString *cards, const char *key);

/* `value` is as FITS writes it. A card that is there keeps its place. */
void gst_hsc_cards_set(GString *cards, const char *key, const char *value);
void gst_hsc_cards_set_integer(GString *cards, const char *key, long double number);
void gst_hsc_cards_set_real(GString *cards, const char *key, double number);
void gst_hsc_cards_set_string(GString *cards, const char *key, const char *text);

/* The pattern is a regular expression for whole keys. */
gboolean gst_hsc_cards_have(const GString *cards, const char *pattern);
/* Returns whether there were any. */
gboolean gst_hsc_cards_remove(GString *cards, const char *pattern);
