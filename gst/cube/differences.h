/* Measures how two cubes differ, line by line. */
#pragma once

#include "base/caps.h"
#include "base/samples.h"

typedef struct {
    HscLayout layout;
    HscView view; /* of the line */
    GstHscValue no_data;
} GstHscComparedLine;

typedef struct {
    guint64 lines;
    guint64 missing_lines; /* in one cube only, or concealed */
    guint64 samples;
    guint64 different_samples;
    guint64 spectra;
    GstHscValue largest_error;
    GstHscValue squared_errors;
    GstHscValue largest_reference;
    double angles;
    double largest_angle;
} GstHscDifferences;

/* The lines have the same width and bands. Samples that are no-data or NaN in both are left out. */
void gst_hsc_differences_add(GstHscDifferences *differences, const GstHscComparedLine *reference,
                             const GstHscComparedLine *test);
/* A `peak` of 0 stands for the reference's largest magnitude. */
GstStructure *gst_hsc_differences_describe(const GstHscDifferences *differences, double peak);
