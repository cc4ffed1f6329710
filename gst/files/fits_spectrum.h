/* A scene's wavelengths in a FITS header. Even steps are world coordinates. Any others, and the
 * FWHM, are a card for each band, since tabulated coordinates would need a second unit. */
#pragma once

#include "files/fits_cards.h"
#include "hsc.h"

#define GST_HSC_FITS_BAND_KEYS "(WAV|FWH)\\d{5}|WAVEUNIT"

/* Sets the scene's wavelengths, FWHM and their units, as far as the cards give them. Returns the
 * axis whose world coordinates they are, or 0. */
guint gst_hsc_fits_read_spectrum(const GString *cards, HscScene *scene);
/* For a new header. Returns FALSE if the wavelengths cannot be world coordinates. */
gboolean gst_hsc_fits_write_spectrum(GString *cards, const HscScene *scene);
void gst_hsc_fits_write_band_cards(GString *cards, const HscScene *scene);
