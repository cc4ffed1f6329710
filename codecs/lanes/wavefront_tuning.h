/* The tuned numbers of models on a wavefront. They are part of the format: with any other value, a
 * decoder gives other samples. A rate is the share of a new value in a moving average. */
#pragma once

/* Moving averages over the earlier bands of a pixel. */
#define WAVEFRONT_QUICK_TREND_RATE 0.08F
#define WAVEFRONT_SLOW_TREND_RATE 0.031F
#define WAVEFRONT_QUICK_RESIDUAL_RATE 0.098F
#define WAVEFRONT_SLOW_RESIDUAL_RATE 0.05F

/* A normalised residual is an error's size over the usual size plus this margin, up to a limit. */
#define WAVEFRONT_RESIDUAL_MARGIN 0.05F
#define WAVEFRONT_MAX_RESIDUAL 16

/* Moving averages of the errors' sizes. The band's and the column's count an error as at most one
 * more than this many scales. */
#define WAVEFRONT_ERROR_LIMIT_IN_SCALES 0.96F
#define WAVEFRONT_ROW_SIZE_RATE 0.031F
#define WAVEFRONT_COLUMN_SIZE_RATE 0.037F
#define WAVEFRONT_BAND_SIZE_RATE 0.0059F
#define WAVEFRONT_FIRST_BAND_SIZE 32
/* In the first line the band's rate is greater by 1 / (DECAY * column + DELAY). */
#define WAVEFRONT_WARM_UP_DECAY 0.3F
#define WAVEFRONT_WARM_UP_DELAY 2

/* A detector column's offset gains a share of each error, and loses a share of itself. */
#define WAVEFRONT_OFFSET_GAIN 0.085F
#define WAVEFRONT_OFFSET_LEAK 0.02F

/* In line n, a column's two rates are at least these over n. */
#define WAVEFRONT_EARLY_COLUMN_SIZE_RATE 0.5F
#define WAVEFRONT_EARLY_OFFSET_GAIN 0.3F

/* The scale's first shares, in the order of wavefront_hints(). */
#define WAVEFRONT_FIRST_SHARES 0.08F, 0.2F, 0.15F, 0.2F, 0.04F, 0.12F, 0.2F, 0.005F
/* Their learning rate is FINAL + EARLY / (DELAY + DECAY * the pixels of earlier lines). */
#define WAVEFRONT_SHARE_FINAL_RATE 0.00023F
#define WAVEFRONT_SHARE_EARLY_RATE 0.52F
#define WAVEFRONT_SHARE_RATE_DELAY 200
#define WAVEFRONT_SHARE_RATE_DECAY 0.5F
/* They learn from every pixel of the first lines, and then from one pixel in a period. */
#define WAVEFRONT_SHARE_DENSE_LINES 4
#define WAVEFRONT_SHARE_PERIOD 4

/* Equal samples count as a duplicate spectrum after about this many bits of coincidence. One
 * sample is worth its scale plus a margin, rounded down, up to a limit. */
#define WAVEFRONT_DUPLICATE_EVIDENCE 8
#define WAVEFRONT_EVIDENCE_MARGIN 0.4F
#define WAVEFRONT_MAX_SAMPLE_EVIDENCE 4

/* A copy replaces the prediction if copies have been missing by less than this many scales. */
#define WAVEFRONT_COPY_THRESHOLD 0.072F
#define WAVEFRONT_COPY_SIZE_RATE 0.49F
#define WAVEFRONT_COPY_MISS_LIMIT_IN_SCALES 2 /* plus one */
#define WAVEFRONT_FIRST_FLAT_SIZE 0.5F
#define WAVEFRONT_FIRST_DUPLICATE_SIZE 0.1F

#define WAVEFRONT_SQUARINGS 3 /* see student.h */
