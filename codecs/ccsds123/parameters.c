#include "ccsds123/parameters.h"

/* After "auto", in the order of their values in the header; but local sums as CcsdsLocalSum. */
static const char *const modes[] = {"auto", "full", "reduced"};
static const char *const local_sums[] = {"auto", "wide-neighbor", "wide-column", "narrow-neighbor",
                                         "narrow-column"};
static const char *const coders[] = {"auto", "sample-adaptive", "hybrid", "block-adaptive"};
static const char *const sample_types[] = {"auto", "unsigned", "signed"};
static const char *const orders[] = {"auto", "bi", "bsq"};
static const char *const fidelity_methods[] = {"auto", "lossless", "absolute", "relative", "both"};
static const char *const weight_methods[] = {"auto", "default", "custom"};
static const char *const assignments[] = {"auto", "band-independent", "band-dependent"};

/* A number's default is one below its range, and leaves it to the encoder. */
#define CHOSEN ". The default leaves it to the encoder"
#define NUMBER(name, text, minimum, maximum)                                                       \
    {                                                                                              \
        name, text CHOSEN, (minimum)-1, maximum, (minimum)-1, NULL, maximum, 0                     \
    }
#define BARE_NUMBER(name, text, minimum, maximum)                                                  \
    {                                                                                              \
        name, text CHOSEN, (minimum)-1, maximum, (minimum)-1, NULL, (minimum)-1, 0                 \
    }
#define CHOICE(name, text, names, framed_maximum)                                                  \
    {                                                                                              \
        name, text, 0, HSC_COUNT(names) - 1, 0, names, framed_maximum, 0                           \
    }

const HscParameter ccsds_parameters[CCSDS_PARAMETER_COUNT] = {
    [CCSDS_PREDICTION_BANDS] =
        NUMBER("prediction-bands", "Earlier bands that predict a sample (P)", 0, 15),
    [CCSDS_NUMBER_OF_PREDICTION_BANDS] =
        NUMBER("number-of-prediction-bands", "The standard's name for prediction-bands", 0, 15),
    [CCSDS_PREDICTION_MODE] = CHOICE(
        "prediction-mode", "Whether neighbours in the same band get weights too (full) or not",
        modes, HSC_COUNT(modes) - 1),
    [CCSDS_LOCAL_SUM_TYPE] = CHOICE("local-sum-type",
                                    "What a sample is compared with: four neighbours, or the one "
                                    "above, which suits raw counts with streaks",
                                    local_sums, 1 + CCSDS_WIDE_COLUMN),
    [CCSDS_ENTROPY_CODER_TYPE] =
        CHOICE("entropy-coder-type",
               "How mapped indices are coded. Only the last two go below a bit a sample", coders,
               HSC_COUNT(coders) - 1),
    [CCSDS_USER_DATA] = BARE_NUMBER("user-defined-data", "The header's first byte", 0, 255),
    [CCSDS_Y_SIZE] =
        BARE_NUMBER("y-size", "Lines in an image; a longer scene becomes several", 1, 65536),
    [CCSDS_SAMPLE_TYPE] = CHOICE("sample-type", "Whether samples have a sign", sample_types, 0),
    [CCSDS_DYNAMIC_RANGE] = BARE_NUMBER("dynamic-range", "Bits of a sample (D)", 2, 32),
    [CCSDS_ENCODING_ORDER] =
        CHOICE("sample-encoding-order", "Band-interleaved or band-sequential", orders, 0),
    [CCSDS_INTERLEAVING_DEPTH] = BARE_NUMBER(
        "sub-frame-interleaving-depth",
        "Bands that take turns at a pixel (M): 1 is by line, all of them is by pixel", 0, 65536),
    [CCSDS_WORD_SIZE] =
        BARE_NUMBER("output-word-size", "Bytes of which an image's size is a multiple (B)", 1, 8),
    [CCSDS_FIDELITY_METHOD] = CHOICE("quantizer-fidelity-control-method",
                                     "Which error limits apply", fidelity_methods, 0),
    [CCSDS_TABLE_COUNT] =
        BARE_NUMBER("supplementary-information-table-count",
                    "Tables in the header (tau); 0 leaves the scene's wavelengths out", 0, 15),
    [CCSDS_REGISTER_SIZE] =
        BARE_NUMBER("register-size", "Bits of the predictor's register (R)", 32, 64),
    [CCSDS_WEIGHT_RESOLUTION] =
        BARE_NUMBER("weight-component-resolution", "Fractional bits of a weight (Omega)", 4, 19),
    [CCSDS_CHANGE_INTERVAL] =
        BARE_NUMBER("weight-update-scaling-exponent-change-interval",
                    "Samples between steps of the exponent (t_inc), a power of two", 16, 2048),
    [CCSDS_INITIAL_EXPONENT] = BARE_NUMBER("weight-update-scaling-exponent-initial-parameter",
                                           "How slowly weights learn at first (nu_min)", -6, 9),
    [CCSDS_FINAL_EXPONENT] = BARE_NUMBER("weight-update-scaling-exponent-final-parameter",
                                         "How slowly weights learn in the end (nu_max)", -6, 9),
    [CCSDS_WEIGHT_METHOD] = CHOICE("weight-initialization-method",
                                   "Where the first weights come from", weight_methods, 0),
    [CCSDS_WEIGHT_TABLE_FLAG] = BARE_NUMBER("weight-initialization-table-flag",
                                            "Whether the header stores the custom weights", 0, 1),
    [CCSDS_WEIGHT_TABLE_RESOLUTION] =
        BARE_NUMBER("weight-initialization-resolution", "Bits of a custom weight (Q)", 0, 22),
    [CCSDS_EXPONENT_OFFSET_FLAG] =
        BARE_NUMBER("weight-exponent-offset-flag", "Whether weights have exponent offsets", 0, 1),
    [CCSDS_EXPONENT_TABLE_FLAG] =
        BARE_NUMBER("weight-exponent-offset-table-flag",
                    "Whether the header stores the exponent offsets", 0, 1),
    [CCSDS_PERIODIC_FLAG] =
        BARE_NUMBER("periodic-updating-flag", "Whether error limits change along the image", 0, 1),
    [CCSDS_PERIOD_EXPONENT] =
        BARE_NUMBER("update-period-exponent", "Error limits change each 2^u lines (u)", 0, 9),
    [CCSDS_ABSOLUTE_METHOD] =
        CHOICE("absolute-error-limit-assignment-method",
               "Whether each band has its own absolute limit", assignments, 0),
    [CCSDS_ABSOLUTE_DEPTH] =
        BARE_NUMBER("absolute-error-limit-bit-depth", "Bits of an absolute limit (D_A)", 1, 16),
    [CCSDS_RELATIVE_METHOD] =
        CHOICE("relative-error-limit-assignment-method",
               "Whether each band has its own relative limit", assignments, 0),
    [CCSDS_RELATIVE_DEPTH] =
        BARE_NUMBER("relative-error-limit-bit-depth", "Bits of a relative limit (D_R)", 1, 16),
    [CCSDS_REPRESENTATIVE_FLAG] =
        BARE_NUMBER("sample-representative-flag",
                    "Whether the header has sample representative parameters", 0, 1),
    [CCSDS_REPRESENTATIVE_RESOLUTION] = BARE_NUMBER(
        "sample-representative-resolution", "Bits of a damping and of an offset (Theta)", 0, 4),
    [CCSDS_DAMPING_VARIES] =
        BARE_NUMBER("band-varying-damping-flag", "Whether each band has its own damping", 0, 1),
    [CCSDS_DAMPING_TABLE_FLAG] =
        BARE_NUMBER("damping-table-flag", "Whether the header stores each band's damping", 0, 1),
    [CCSDS_OFFSET_VARIES] =
        BARE_NUMBER("band-varying-offset-flag", "Whether each band has its own offset", 0, 1),
    [CCSDS_OFFSET_TABLE_FLAG] =
        BARE_NUMBER("offset-table-flag", "Whether the header stores each band's offset", 0, 1),
    [CCSDS_UNARY_LIMIT] =
        BARE_NUMBER("unary-length-limit", "The most zeros in a code word (U_max)", 8, 32),
    [CCSDS_COUNTER_SIZE] =
        BARE_NUMBER("rescaling-counter-size",
                    "Statistics are halved when their counter outgrows these bits (gamma*)", 4, 11),
    [CCSDS_COUNT_EXPONENT] = BARE_NUMBER("initial-count-exponent",
                                         "The counter starts at this power of two (gamma_0)", 1, 8),
    [CCSDS_ACCUMULATOR_CONSTANT] = BARE_NUMBER("accumulator-initialization-constant",
                                               "Every band's first code parameter (K)", 0, 14),
    [CCSDS_ACCUMULATOR_TABLE_FLAG] =
        BARE_NUMBER("accumulator-initialization-table-flag",
                    "Whether the header stores each band's first code parameter", 0, 1),
    [CCSDS_BLOCK_SIZE] = BARE_NUMBER("block-size", "Values in a block (J): 8, 16, 32 or 64", 8, 64),
    [CCSDS_RESTRICTED_FLAG] = BARE_NUMBER(
        "restricted-code-options-flag", "Whether blocks have the restricted set of options", 0, 1),
    [CCSDS_REFERENCE_INTERVAL] = BARE_NUMBER(
        "reference-sample-interval", "Blocks after which a run of zero blocks ends (r)", 1, 4096),
};

const HscListParameter ccsds_lists[CCSDS_LIST_COUNT] = {
    [CCSDS_WEIGHTS] = {"weight-initialization-table",
                       "The custom weights (Lambda), band after band"},
    [CCSDS_EXPONENT_OFFSETS] = {"weight-exponent-offset-table",
                                "The exponent offsets (zeta), band after band"},
    [CCSDS_ABSOLUTE_LIMITS] = {"absolute-error-limit-values",
                               "One absolute limit, or one a band; and so for each update period"},
    [CCSDS_RELATIVE_LIMITS] = {"relative-error-limit-values",
                               "One relative limit, or one a band; and so for each update period"},
    [CCSDS_DAMPINGS] = {"damping-values", "One damping (phi), or one a band"},
    [CCSDS_OFFSETS] = {"offset-values", "One offset (psi), or one a band"},
    [CCSDS_ACCUMULATORS] = {"accumulator-initialization-table", "Each band's first code parameter"},
    [CCSDS_HYBRID_ACCUMULATORS] = {"initial-high-resolution-accumulator",
                                   "The hybrid coder's first accumulator, or one a band"},
};

int32_t ccsds_given(const int32_t *settings, CcsdsParameter parameter)
{
    if (parameter == CCSDS_PREDICTION_BANDS && settings[CCSDS_NUMBER_OF_PREDICTION_BANDS] >= 0)
        parameter = CCSDS_NUMBER_OF_PREDICTION_BANDS;
    const HscParameter *about = &ccsds_parameters[parameter];
    return settings[parameter] == about->preset ? CCSDS_UNSET
                                                : settings[parameter] - (about->choices != NULL);
}
