/* The base encoder and decoder, buffer by buffer, for every codec. */
#include <gst/check/gstcheck.h>
#include <gst/check/gstharness.h>

#include "hsc.h"

#define LINE_TIME (10 * GST_MSECOND)
#define CUBE(fields) "spectral/x-cube,interleave=bil,format=U16LE,framerate=100/1," fields
#define SMALL CUBE("width=40,height=1,bands=20,depth=12")
#define SMALL_BYTES ((gsize)40 * 20 * 2)

static GstHarness *new_harness(const char *format, int codec)
{
    gboolean rows_of_one = hsc_codec_at(codec)->codes_tile_rows && !strstr(format, "key-interval");
    g_autofree char *name = g_strdup_printf("hsc%senc%s", hsc_codec_at(codec)->name,
                                            rows_of_one ? " key-interval=1" : "");
    g_auto(GStrv) parts = g_strsplit(format, "ENCODER", -1);
    g_autofree char *description = g_strjoinv(name, parts);
    GstHarness *harness = gst_harness_new_parse(description);
    gst_harness_set_src_caps_str(harness, SMALL);
    return harness;
}

static GstBuffer *new_line(guint line, gsize size)
{
    guint16 *samples = g_malloc(size);
    for (gsize i = 0; i < size / 2; i++)
        samples[i] = 1000 + (i * 7 + (gsize)line * 3) % 90;
    GstBuffer *buffer = gst_buffer_new_wrapped(samples, size);
    GST_BUFFER_PTS(buffer) = GST_SECOND + line * LINE_TIME;
    GST_BUFFER_DURATION(buffer) = LINE_TIME;
    return buffer;
}

/* The output must be there when the push returns. */
static void pass_line(GstHarness *harness, guint line, gsize size)
{
    g_autoptr(GstBuffer) in = new_line(line, size);
    ck_assert_int_eq(gst_harness_push(harness, gst_buffer_ref(in)), GST_FLOW_OK);
    g_autoptr(GstBuffer) out = gst_harness_try_pull(harness);
    ck_assert(out != NULL);
    GstMapInfo map;
    gst_buffer_map(in, &map, GST_MAP_READ);
    gst_check_buffer_data(out, map.data, map.size);
    gst_buffer_unmap(in, &map);
    ck_assert_uint_eq(GST_BUFFER_PTS(out), GST_BUFFER_PTS(in));
    ck_assert_uint_eq(GST_BUFFER_DURATION(out), LINE_TIME);
}

static void check_caps(GstHarness *harness, const char *text)
{
    g_autoptr(GstCaps) expected = gst_caps_from_string(text);
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(harness->sinkpad);
    ck_assert(gst_caps_is_equal(caps, expected));
}

GST_START_TEST(a_line_leaves_before_the_next_arrives)
{
    GstHarness *harness = new_harness("ENCODER tiles=2 threads=2 ! hscdec threads=2", __i__);
    gst_harness_set_upstream_latency(harness, LINE_TIME);
    for (guint line = 0; line < 20; line++)
        pass_line(harness, line, SMALL_BYTES);
    ck_assert_uint_eq(gst_harness_query_latency(harness), LINE_TIME);
    check_caps(harness, SMALL);
    gst_harness_teardown(harness);
}
GST_END_TEST

GST_START_TEST(a_tile_row_leaves_when_full_and_the_latency_says_so)
{
    GstHarness *harness = gst_harness_new_parse("hscbpcpacoenc threads=2 ! hscdec threads=2");
    gst_harness_set_src_caps_str(harness, SMALL);
    for (guint line = 0; line < 128; line++) {
        gst_harness_push(harness, new_line(line, SMALL_BYTES));
        ck_assert_uint_eq(gst_harness_buffers_received(harness), (line + 1) / 64 * 64UL);
    }
    for (guint line = 0; line < 128; line++) {
        g_autoptr(GstBuffer) out = gst_harness_pull(harness);
        ck_assert_uint_eq(GST_BUFFER_PTS(out), GST_SECOND + line * LINE_TIME);
    }
    ck_assert_uint_eq(gst_harness_query_latency(harness), 63 * LINE_TIME);
    gst_harness_teardown(harness);
}
GST_END_TEST

GST_START_TEST(caps_change_in_mid_stream)
{
    GstHarness *harness = new_harness("ENCODER ! hscparse ! hscdec", __i__);
    pass_line(harness, 0, SMALL_BYTES);
    gst_harness_set_src_caps_str(harness, CUBE("width=7,height=1,bands=3"));
    pass_line(harness, 1, (gsize)7 * 3 * 2);
    check_caps(harness, CUBE("width=7,height=1,bands=3"));
    gst_harness_teardown(harness);
}
GST_END_TEST

GST_START_TEST(a_flush_starts_anew)
{
    GstHarness *harness = new_harness("ENCODER ! hscdec on-error=stop", __i__);
    pass_line(harness, 5, SMALL_BYTES);
    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_harness_push_event(harness, gst_event_new_flush_start());
    gst_harness_push_event(harness, gst_event_new_flush_stop(TRUE));
    gst_harness_push_event(harness, gst_event_new_segment(&segment));
    pass_line(harness, 0, SMALL_BYTES);
    pass_line(harness, 1, SMALL_BYTES);
    gst_harness_teardown(harness);
}
GST_END_TEST

GST_START_TEST(only_key_units_are_sync_points)
{
    GstHarness *harness = new_harness("ENCODER key-interval=3", __i__);
    for (guint line = 0; line < 7; line++)
        gst_harness_push(harness, new_line(line, SMALL_BYTES));
    /* The scene's opening packet is the first key unit's start. */
    for (const char *expected = hsc_codec_at(__i__)->codes_tile_rows ? "KdK" : "KdddKddK";
         *expected; expected++) {
        g_autoptr(GstBuffer) buffer = gst_harness_try_pull(harness);
        ck_assert_int_eq(GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT),
                         *expected == 'd');
    }
    gst_harness_teardown(harness);
}
GST_END_TEST

GST_START_TEST(stats_count_what_passed)
{
    GstHarness *harness = new_harness("ENCODER name=encoder backend=cpu", __i__);
    for (guint line = 0; line < 5; line++)
        gst_harness_push(harness, new_line(line, SMALL_BYTES));
    g_autoptr(GstBuffer) all = gst_harness_take_all_data_as_buffer(harness);
    g_autoptr(GstElement) encoder = gst_bin_get_by_name(GST_BIN(harness->element), "encoder");
    g_autoptr(GstStructure) stats = NULL;
    g_object_get(encoder, "stats", &stats, NULL);
    guint64 samples = 0;
    guint64 bytes = 0;
    double bits = 0;
    ck_assert(gst_structure_get(stats, "samples", G_TYPE_UINT64, &samples, "bytes", G_TYPE_UINT64,
                                &bytes, "bits-per-sample", G_TYPE_DOUBLE, &bits, NULL));
    ck_assert_uint_eq(samples, 5 * SMALL_BYTES / 2);
    ck_assert_uint_eq(bytes, gst_buffer_get_size(all));
    ck_assert(bits == 8.0 * (double)bytes / (double)samples);
    ck_assert_str_eq(gst_structure_get_string(stats, "backend"), "cpu");
    gst_harness_teardown(harness);
}
GST_END_TEST

static Suite *coders_suite(void)
{
    int codecs = 0;
    while (hsc_codec_at(codecs))
        codecs++;
    Suite *suite = suite_create("coders");
    TCase *cases = tcase_create("base classes");
    suite_add_tcase(suite, cases);
    tcase_add_loop_test(cases, a_line_leaves_before_the_next_arrives, 0, codecs);
    tcase_add_test(cases, a_tile_row_leaves_when_full_and_the_latency_says_so);
    tcase_add_loop_test(cases, caps_change_in_mid_stream, 0, codecs);
    tcase_add_loop_test(cases, a_flush_starts_anew, 0, codecs);
    tcase_add_loop_test(cases, only_key_units_are_sync_points, 0, codecs);
    tcase_add_loop_test(cases, stats_count_what_passed, 0, codecs);
    return suite;
}

GST_CHECK_MAIN(coders)
