#include "decoder/run_up.h"

/* A longer key unit is decoded, which takes no memory. */
#define MAX_HELD_BYTES (64 << 20)

bool hsc_run_up_take(HscRunUp *run_up, const HscPacket *packet)
{
    HscBuffer *held = &run_up->packets;
    if (packet->is_first && packet->first_line <= run_up->target) {
        held->size = 0;
        run_up->first_line = packet->first_line;
    }
    if (packet->first_line + packet->line_count > run_up->target ||
        held->size + packet->size > MAX_HELD_BYTES)
        return run_up->is_on = false;
    run_up->end_line = packet->first_line + packet->line_count;
    if (packet->is_first || held->size > 0)
        hsc_put_bytes(held, packet->data, packet->size);
    return true;
}
