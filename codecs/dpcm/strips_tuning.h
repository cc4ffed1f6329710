/* The tuned numbers of strips.h. They are part of the format: with any other value, a decoder gives
 * other samples. A rate is the share of a new value in a moving average. */
#pragma once

#define STRIP_SQUARINGS 3 /* see lanes/student.h */

/* The first row is predicted by a moving average along it. */
#define STRIP_FIRST_ROW_LEVEL_RATE 0.5F
#define STRIP_FIRST_ROW_ERROR_RATE 0.25F
#define STRIP_FIRST_ROW_MIN_SCALE 0.2F
#define STRIP_FIRST_PIXEL_ERROR 8

/* Moving averages along the other rows. */
#define STRIP_ROW_LEVEL_RATE 0.125F
#define STRIP_ROW_BIAS_RATE 0.06F
#define STRIP_ROW_ERROR_RATE 0.15F

/* Moving averages down a column. */
#define STRIP_LEVEL_RATE 0.4F
#define STRIP_SLOW_LEVEL_RATE 0.04F
#define STRIP_ERROR_RATE 0.6F
#define STRIP_SLOW_ERROR_RATE 0.025F
/* After the first lines, the last counts an error as at most one more than this times itself. */
#define STRIP_SLOW_ERROR_MAX_GROWTH 3
#define STRIP_SLOW_ERROR_FREE_LINES 4

/* An error is cut down to the greater of these: scales, and errors to the west or above. */
#define STRIP_OUTLIER_IN_SCALES 16
#define STRIP_OUTLIER_IN_NEIGHBOURS 4

/* The moving average of the errors where all neighbours were equal. */
#define STRIP_FIRST_FLAT_ERROR 0.3F
#define STRIP_FLAT_ERROR_RATE 0.06F
#define STRIP_MAX_FLAT_ERROR 2

/* The scale's first shares, in the order of strips_hints(). In line n their learning rate is
 * FINAL + EARLY / n. */
#define STRIP_FIRST_SHARES 0.1F, 0.16F, 0.1F, 0.2F, 0.4F, 0.04F
#define STRIP_SHARE_FINAL_RATE 0.00125F
#define STRIP_SHARE_EARLY_RATE 0.0125F

/* The fit keeps a share of its sums from row to row. It is solved after each of the first lines,
 * and then once a period. */
#define STRIP_FIT_KEEP 0.93F
#define STRIP_FIT_DAMPING 30
#define STRIP_DENSE_SOLVE_LINES 16
#define STRIP_SOLVE_PERIOD 2
