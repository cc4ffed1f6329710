#include "cube/frame_grid.h"

/* A frame may be early by this part of a period, and so late by all the rest. */
#define EARLY_DIVISOR 8
/* The grid moves towards each late frame by this part, to follow a clock that drifts. */
#define DRIFT_DIVISOR 16

void gst_hsc_frame_grid_reset(GstHscFrameGrid *grid)
{
    *grid = (GstHscFrameGrid){.counter = GST_BUFFER_OFFSET_NONE, .time = GST_CLOCK_TIME_NONE};
}

/* A video buffer's offset is its frame's number, but some sources count bytes, or do not count. */
static guint64 counter_step(GstHscFrameGrid *grid, GstBuffer *frame)
{
    guint64 last = grid->counter;
    guint64 counter = grid->counter = GST_BUFFER_OFFSET(frame);
    if (counter == GST_BUFFER_OFFSET_NONE || counter <= last)
        return 0;
    gboolean counts_frames = GST_BUFFER_OFFSET_END_IS_VALID(frame)
                                 ? GST_BUFFER_OFFSET_END(frame) == counter + 1
                                 : counter - last < gst_buffer_get_size(frame);
    return counts_frames ? counter - last : 0;
}

/* A long exposure makes a camera slower than its caps say. Then every interval is too long. */
static GstClockTime true_period(GstHscFrameGrid *grid, GstClockTime interval, GstClockTime period)
{
    GstClockTime *excess = grid->excess;
    gboolean is_slow = excess[0] > 0 && excess[1] > 0 && excess[2] > 0;
    gboolean is_gap = interval >= period + period / 2;
    if (!is_gap || !is_slow) {
        excess[2] = excess[1];
        excess[1] = excess[0];
        excess[0] = is_gap ? 0 : MAX(interval, period) - period;
    }
    return period + MIN(excess[0], MIN(excess[1], excess[2]));
}

static guint64 time_step(GstHscFrameGrid *grid, GstClockTime time, GstClockTime period)
{
    GstClockTime last = grid->time;
    GstClockTime due = grid->due;
    grid->time = grid->due = time;
    if (!GST_CLOCK_TIME_IS_VALID(time) || time <= last || !GST_CLOCK_TIME_IS_VALID(period) ||
        period == 0)
        return 1;
    period = true_period(grid, time - last, period);
    guint64 step = MAX((time - due + period / EARLY_DIVISOR) / period, 1);
    due += step * period;
    if (due < time)
        grid->due = due + (time - due) / DRIFT_DIVISOR;
    return step;
}

guint64 gst_hsc_frame_grid_add(GstHscFrameGrid *grid, GstBuffer *frame, GstClockTime period)
{
    GstClockTime time = GST_BUFFER_PTS(frame);
    /* After a stall of the host, the frames that have waited come in a burst. */
    gboolean keeps_pace = GST_CLOCK_TIME_IS_VALID(time) && time > grid->time &&
                          time - grid->time > period - period / EARLY_DIVISOR;
    guint64 timed = time_step(grid, time, period);
    guint64 counted = counter_step(grid, frame);
    grid->doubts_counter |= grid->uncounted > 0 && counted == 1 && timed == 1 && keeps_pace;
    grid->uncounted = counted == 1 ? timed - 1 : 0;
    return (counted > 0 && !(counted == 1 && grid->doubts_counter) ? counted : timed) - 1;
}
