#include "interface/delivery.h"

#include <inttypes.h>
#include <stdlib.h>

void hsc_delivery_answer(HscDelivery *delivery, bool go_on)
{
    if (!go_on)
        hsc_fail(&delivery->error, HSC_STOPPED, "a callback stopped the decoder");
}

void hsc_delivery_damage(HscDelivery *delivery, const HscError *damage, uint64_t first_line,
                         uint64_t count)
{
    if (!hsc_delivery_is_sound(delivery))
        return;
    delivery->damage_count++;
    if (!delivery->conceal || damage->status == HSC_ERROR_MEMORY)
        delivery->error = *damage;
    else if (delivery->callbacks.warning)
        delivery->callbacks.warning(delivery->callbacks.user, damage, first_line, count);
}

bool hsc_delivery_allocate(HscDelivery *delivery, const HscLayout *layout, HscLines *lines)
{
    const HscDecoderCallbacks *callbacks = &delivery->callbacks;
    size_t size = lines->count * hsc_line_bytes(layout);
    if (!hsc_delivery_is_sound(delivery))
        return false;
    if (delivery->skims) {
        lines->data = lines->handle = NULL;
    } else if (callbacks->allocate) {
        hsc_delivery_answer(delivery, callbacks->allocate(callbacks->user, size, lines));
    } else {
        lines->data = lines->handle = malloc(size);
        if (!lines->data)
            hsc_fail_memory(&delivery->error);
    }
    return hsc_delivery_is_sound(delivery);
}

void hsc_delivery_release(const HscDelivery *delivery, const HscLines *lines)
{
    const HscDecoderCallbacks *callbacks = &delivery->callbacks;
    if (callbacks->allocate)
        callbacks->release(callbacks->user, lines->handle);
    else
        free(lines->handle);
}

bool hsc_delivery_copy(HscDelivery *delivery, const HscLayout *layout, const HscLines *buffer,
                       HscLines *part)
{
    if (!hsc_delivery_allocate(delivery, layout, part))
        return false;
    if (delivery->skims)
        return true;
    HscView from =
        hsc_view(layout, buffer->data, buffer->count, part->first_line - buffer->first_line);
    if (part->data != from.data) /* a user may give the same lines the same memory */
        hsc_view_copy(layout, hsc_view(layout, part->data, part->count, 0), from, part->count);
    return true;
}

void hsc_fail_lost_lines(HscError *error, uint64_t first, uint64_t end, const char *cause)
{
    if (first + 1 == end)
        hsc_fail(error, HSC_ERROR_DAMAGED, "line %" PRIu64 " is lost: %s", first, cause);
    else
        hsc_fail(error, HSC_ERROR_DAMAGED, "lines %" PRIu64 " to %" PRIu64 " are lost: %s", first,
                 end - 1, cause);
}
