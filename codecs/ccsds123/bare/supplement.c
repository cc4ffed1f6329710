#include "ccsds123/bare/supplement.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

double hsc_table_value(const HscTable *table, size_t index)
{
    int64_t bits = table->elements.values[index];
    if (table->kind != HSC_FLOAT)
        return (double)bits;
    int64_t one = ccsds_power(table->bit_depth);
    int64_t significand = bits & (one - 1);
    int top = (1 << table->exponent_bit_depth) - 1;
    int exponent = (int)(bits >> table->bit_depth) & top;
    double magnitude = ldexp((double)(significand + (exponent > 0 ? one : 0)),
                             HSC_MAX(exponent, 1) - table->exponent_bias - table->bit_depth);
    if (exponent == top)
        magnitude = significand == 0 ? INFINITY : NAN;
    return bits >> (table->bit_depth + table->exponent_bit_depth) ? -magnitude : magnitude;
}

static bool add_table(CcsdsHeader *header, int32_t purpose, const double *numbers)
{
    if (!numbers)
        return true;
    HscTable *table = &header->tables[header->values[CCSDS_TABLE_COUNT]++];
    *table = (HscTable){HSC_FLOAT, purpose, HSC_TABLE_BY_BAND, 0, 23, 8, 127, {NULL, 0}};
    int64_t *elements = ccsds_list_reset(&table->elements, header->bands);
    for (int32_t band = 0; elements && band < header->bands; band++) {
        float number = (float)numbers[band];
        uint32_t bits = 0;
        memcpy(&bits, &number, sizeof bits);
        elements[band] = bits;
    }
    return elements != NULL;
}

bool ccsds_tables_from_scene(CcsdsHeader *header, const HscScene *scene)
{
    header->values[CCSDS_TABLE_COUNT] = 0;
    return add_table(header, CCSDS_WAVELENGTH_TABLE, scene->wavelengths) &&
           add_table(header, CCSDS_FWHM_TABLE, scene->fwhm);
}

/* The number with the fewest decimals that is the same single-precision one: 400.1, and not
 * 400.100006. */
static double shortest(double value)
{
    double scale = 1;
    for (int decimals = 0; decimals <= 12; decimals++) {
        double rounded = round(value * scale) / scale;
        if ((double)(float)rounded == value)
            return rounded;
        scale *= 10;
    }
    return value;
}

/* Takes the first table that has a finite number for each band. */
static bool take_table(const CcsdsHeader *header, int32_t purpose, double **numbers)
{
    for (int32_t i = 0; !*numbers && i < header->values[CCSDS_TABLE_COUNT]; i++) {
        const HscTable *table = &header->tables[i];
        bool is_by_band = table->structure == HSC_TABLE_BY_BAND;
        bool is_common = table->structure == HSC_TABLE_SINGLE &&
                         (purpose == CCSDS_FWHM_TABLE || header->bands == 1);
        bool suits = table->purpose == purpose && (is_by_band || is_common);
        for (size_t j = 0; suits && j < table->elements.count; j++)
            suits = isfinite(hsc_table_value(table, j));
        if (!suits)
            continue;
        *numbers = calloc(header->bands, sizeof **numbers);
        if (!*numbers)
            return false;
        for (int32_t band = 0; band < header->bands; band++)
            (*numbers)[band] = shortest(hsc_table_value(table, is_by_band ? band : 0));
    }
    return true;
}

bool ccsds_tables_to_scene(const CcsdsHeader *header, HscScene *scene)
{
    return take_table(header, CCSDS_WAVELENGTH_TABLE, &scene->wavelengths) &&
           take_table(header, CCSDS_FWHM_TABLE, &scene->fwhm);
}
