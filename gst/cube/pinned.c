#include "cube/pinned.h"

#include <string.h>

#include "cube/output.h"

typedef GstAllocator GstHscPinnedAllocator;
typedef GstAllocatorClass GstHscPinnedAllocatorClass;

GType gst_hsc_pinned_allocator_get_type(void);
G_DEFINE_TYPE(GstHscPinnedAllocator, gst_hsc_pinned_allocator, GST_TYPE_ALLOCATOR)

/* To the CPU this is system memory, so it is wrapped as that, and frees itself. */
static GstMemory *allocate(GstAllocator *allocator, gsize size, GstAllocationParams *params)
{
    (void)allocator;
    gsize total = params->prefix + size + params->padding;
    guint8 *data = hsc_pinned_alloc(total);
    if (!data || ((guintptr)data & params->align) != 0) {
        hsc_pinned_free(data);
        return gst_allocator_alloc(NULL, size, params);
    }
    memset(data, 0, params->prefix);
    memset(data + params->prefix + size, 0, params->padding);
    return gst_memory_new_wrapped(params->flags, data, total, params->prefix, size, data,
                                  hsc_pinned_free);
}

static void gst_hsc_pinned_allocator_class_init(GstHscPinnedAllocatorClass *klass)
{
    klass->alloc = allocate;
}

static void gst_hsc_pinned_allocator_init(GstHscPinnedAllocator *allocator)
{
    allocator->mem_type = "HscPinned";
}

static GstAllocator *new_allocator(void)
{
    return gst_object_ref_sink(g_object_new(gst_hsc_pinned_allocator_get_type(), NULL));
}

void gst_hsc_propose_pinned_pool(GstQuery *query)
{
    GstCaps *caps = NULL;
    HscLayout layout;
    gst_query_parse_allocation(query, &caps, NULL);
    if (!caps || !gst_hsc_cube_caps_parse(caps, &layout, NULL))
        return;
    g_autoptr(GstAllocator) allocator = new_allocator();
    g_autoptr(GstBufferPool) pool = gst_hsc_pinned_pool_start(&layout);
    gst_buffer_pool_set_active(pool, FALSE); /* its user may still configure it */
    gst_query_add_allocation_param(query, allocator, NULL);
    gst_query_add_allocation_pool(query, pool, hsc_line_bytes(&layout) * layout.height, 0, 0);
}

GstBufferPool *gst_hsc_pinned_pool_start(const HscLayout *layout)
{
    g_autoptr(GstAllocator) allocator = new_allocator();
    GstBufferPool *pool = gst_buffer_pool_new();
    gst_hsc_pool_start(pool, layout, allocator);
    return pool;
}
