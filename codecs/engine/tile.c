#include "engine/tile.h"

#include <stdlib.h>
#include <string.h>

#include "engine/engine.h"
#include "format/checksum.h"
#include "format/chunk.h"
#include "format/loss_guard.h"

struct HscTile {
    const HscCodec *codec;
    const HscChecksums *checksums;
    HscIsa isa;
    bool is_encoder;
    int32_t parameters[HSC_MAX_PARAMETERS];

    HscTileArea area;
    HscShape shape;
    HscLossGuard guard; /* holds the tile's layout */
    unsigned plane_count;
    void *coders[HSC_MAX_WORD_PLANES]; /* opened at first use */
    unsigned packets_to_store[HSC_MAX_WORD_PLANES];
    bool is_broken;
    HscTarget target;
    HscPreview preview;

    HscWorkspace *workspace; /* of the work in hand */
    HscBuffer corrections;
};

void hsc_workspace_clear(HscWorkspace *workspace)
{
    free(workspace->planes.memory.data);
    free(workspace->restored.data);
    free(workspace->of_codec.data);
}

HscTile *hsc_tile_new(const HscEngineSetup *setup, uint32_t index)
{
    const HscScene *scene = setup->scene;
    HscTile *tile = hsc_alloc_aligned(sizeof *tile);
    if (!tile)
        return NULL;
    tile->codec = setup->codec;
    tile->isa = hsc_isa();
    tile->checksums = hsc_checksums(tile->isa);
    tile->is_encoder = setup->parameters != NULL;
    if (setup->parameters)
        memcpy(tile->parameters, setup->parameters, sizeof tile->parameters);

    tile->area = hsc_tile_area(&scene->layout, setup->tiling, index);
    HscLayout layout = tile->area.layout;
    tile->guard = (HscLossGuard){layout, scene->has_no_data, scene->no_data, 0};
    tile->shape = hsc_plane_shape(&layout);
    tile->shape.format_version = setup->version;
    tile->plane_count = hsc_plane_count(layout.format);
    return tile;
}

void hsc_tile_free(HscTile *tile)
{
    if (!tile)
        return;
    for (unsigned i = 0; i < tile->plane_count; i++) {
        if (tile->coders[i])
            tile->codec->close(tile->coders[i]);
    }
    hsc_buffer_free(&tile->corrections);
    free(tile);
}

static void *coder_of(HscTile *tile, unsigned index)
{
    if (!tile->coders[index])
        tile->coders[index] =
            tile->codec->open(&tile->shape, tile->is_encoder ? tile->parameters : NULL, tile->isa);
    if (tile->coders[index] && tile->codec->prepare)
        tile->codec->prepare(tile->coders[index], &tile->target, &tile->preview,
                             &tile->workspace->of_codec);
    return tile->coders[index];
}

static void reset_coder(HscTile *tile, unsigned index)
{
    if (tile->coders[index])
        tile->codec->reset(tile->coders[index]);
}

/* Gives the tile's own part of the view. */
static bool begin_work(HscTile *tile, const HscTileWork *work, HscView *view)
{
    for (unsigned i = 0; work->is_key && i < tile->plane_count; i++) {
        reset_coder(tile, i);
        tile->packets_to_store[i] = 0;
    }
    tile->workspace = work->workspace;
    tile->workspace->planes.isa = tile->isa;
    tile->guard.max_error = work->max_error;
    tile->target = hsc_tile_target(&tile->area, work->target);
    /* A part of each word of a wider sample would be noise. */
    tile->preview = tile->plane_count == 1 ? work->preview : (HscPreview){0};
    *view = hsc_tile_view(&tile->area, work->view);
    return hsc_planes_prepare(&tile->workspace->planes, &tile->guard.layout, *view, work->lines);
}

static uint32_t checksum(const HscTile *tile, const HscWordPlane *planes)
{
    uint64_t sum = 0;
    for (unsigned i = 0; i < tile->plane_count; i++)
        sum = tile->checksums->plane(sum, tile->shape.format_version, &tile->shape, &planes[i]);
    return (uint32_t)(sum >> 32);
}

static size_t sample_count(const HscTile *tile, const HscWordPlane *plane)
{
    return (size_t)tile->shape.width * tile->shape.bands * plane->lines;
}

static size_t stored_word_bytes(const HscTile *tile)
{
    return tile->guard.layout.format == HSC_U8 ? 1 : 2;
}

static void store_plane(const HscTile *tile, const HscWordPlane *plane, HscBuffer *out)
{
    size_t width = tile->shape.width;
    for (uint32_t line = 0; line < plane->lines; line++) {
        for (uint32_t band = 0; band < tile->shape.bands; band++) {
            const uint16_t *row = hsc_plane_row(plane, line, band);
            if (stored_word_bytes(tile) == 2) {
                hsc_put_bytes(out, row, width * sizeof *row);
            } else if (hsc_buffer_reserve(out, width)) {
                for (size_t x = 0; x < width; x++)
                    out->data[out->size++] = (uint8_t)row[x];
            }
        }
    }
}

/* Loads a stored or a constant plane. */
static bool load_plane(const HscTile *tile, HscPlaneForm form, HscCursor in,
                       const HscWordPlane *plane)
{
    size_t width = tile->shape.width;
    uint16_t constant = form == HSC_PLANE_CONSTANT ? hsc_get_fixed(&in, 2) : 0;
    for (uint32_t line = 0; line < plane->lines; line++) {
        for (uint32_t band = 0; band < tile->shape.bands; band++) {
            uint16_t *row = hsc_plane_row(plane, line, band);
            if (form == HSC_PLANE_CONSTANT) {
                for (size_t x = 0; x < width; x++)
                    row[x] = constant;
                continue;
            }
            const uint8_t *bytes = hsc_get_bytes(&in, width * stored_word_bytes(tile));
            if (!bytes)
                return false;
            if (stored_word_bytes(tile) == 2)
                memcpy(row, bytes, width * sizeof *row);
            for (size_t x = 0; stored_word_bytes(tile) == 1 && x < width; x++)
                row[x] = bytes[x];
        }
    }
    return hsc_cursor_finished(&in);
}

/* Tells the codec of a plane that is constant or stored. */
static HscStatus pass_plane(HscTile *tile, unsigned index, HscPlaneForm form)
{
    if (tile->codec->pass)
        return tile->codec->pass(tile->coders[index], &tile->workspace->planes.planes[index]);
    if (form == HSC_PLANE_STORED)
        reset_coder(tile, index);
    return HSC_OK;
}

/* Writes a plane's bytes in the form that suits it. `restored` is NULL for an exact plane. */
static HscStatus encode_plane(HscTile *tile, unsigned index, const HscWordPlane *restored,
                              HscBuffer *out, HscPlaneForm *form)
{
    const HscWordPlane *plane = &tile->workspace->planes.planes[index];
    void *coder = coder_of(tile, index);
    if (!coder || (tile->codec->analyse && tile->codec->analyse(coder, plane) != HSC_OK))
        return HSC_ERROR_MEMORY;
    if (hsc_plane_is_constant(&tile->shape, plane)) {
        *form = HSC_PLANE_CONSTANT;
        hsc_put_fixed(out, plane->words[0], 2);
        return pass_plane(tile, index, *form);
    }
    if (tile->packets_to_store[index] > 0 && !restored) {
        tile->packets_to_store[index]--;
        if (pass_plane(tile, index, HSC_PLANE_STORED) != HSC_OK)
            return HSC_ERROR_MEMORY;
    } else {
        size_t start = out->size;
        *form = restored ? HSC_PLANE_BOUNDED : HSC_PLANE_EXACT;
        HscStatus status =
            tile->codec->encode(coder, plane, restored ? tile->guard.max_error : 0, restored, out);
        if (status == HSC_OK && tile->codec->was_exact && tile->codec->was_exact(coder))
            *form = HSC_PLANE_EXACT;
        /* A codec with side blocks loses nothing by a stored plane, unless it has kept restored
         * words. */
        if (status != HSC_OK ||
            (tile->codec->pass ? restored != NULL
                               : !hsc_may_be_stored(&tile->shape, plane->lines)) ||
            out->size - start <=
                hsc_stored_size(&tile->shape, plane->lines, stored_word_bytes(tile)))
            return status;
        out->size = start;
        if (!tile->codec->pass)
            reset_coder(tile, index);
        if (index + 1 < tile->plane_count)
            tile->packets_to_store[index] = HSC_PACKETS_BETWEEN_TRIES;
    }
    *form = HSC_PLANE_STORED;
    store_plane(tile, plane, out);
    return HSC_OK;
}

HscStatus hsc_tile_encode(HscTile *tile, const HscTileWork *work, HscBuffer *chunk)
{
    HscView view;
    if (!begin_work(tile, work, &view))
        return HSC_ERROR_MEMORY;
    hsc_planes_split(&tile->workspace->planes, &tile->guard.layout, view);
    HscWordPlane planes[HSC_MAX_WORD_PLANES];
    memcpy(planes, tile->workspace->planes.planes, sizeof planes);

    bool lossy = work->max_error > 0 && hsc_loss_is_safe(&tile->guard, planes);
    if (lossy && !hsc_scratch_reserve(&tile->workspace->restored, 2 * sample_count(tile, planes)))
        return HSC_ERROR_MEMORY;
    HscWordPlane restored =
        hsc_packed_plane(&tile->shape, tile->workspace->restored.data, work->lines);
    /* Hashing first brings the rows into the cache faster than a codec's own reads do. */
    uint32_t sum = lossy ? 0 : checksum(tile, planes);

    for (unsigned i = tile->plane_count; tile->codec->write_side && i-- > 0;) {
        void *coder = coder_of(tile, i);
        uint32_t max_error = i == 0 ? work->max_error : 0;
        if (!coder || tile->codec->write_side(coder, &planes[i], max_error, chunk) != HSC_OK)
            return HSC_ERROR_MEMORY;
    }
    for (unsigned i = tile->plane_count; i-- > 0;) {
        size_t start = chunk->size;
        hsc_put_fixed(chunk, 0, 4);
        HscPlaneForm form = HSC_PLANE_EXACT;
        HscStatus status = encode_plane(tile, i, lossy && i == 0 ? &restored : NULL, chunk, &form);
        if (status != HSC_OK || chunk->failed)
            return HSC_ERROR_MEMORY;
        uint32_t head = hsc_plane_head(form, chunk->size - start - 4);
        memcpy(chunk->data + start, &head, sizeof head);
        if (form == HSC_PLANE_BOUNDED) {
            tile->corrections.size = 0;
            hsc_loss_guard_encode(&tile->guard, planes, &restored, &tile->corrections);
            hsc_put_block(chunk, tile->corrections.data, tile->corrections.size);
            planes[0] = restored;
        }
    }
    hsc_put_fixed(chunk, lossy ? checksum(tile, planes) : sum, 4);
    return chunk->failed || tile->corrections.failed ? HSC_ERROR_MEMORY : HSC_OK;
}

static HscStatus decode_plane(HscTile *tile, unsigned index, HscCursor *chunk)
{
    const HscWordPlane *plane = &tile->workspace->planes.planes[index];
    HscCursor in;
    HscPlaneForm form = hsc_read_plane(chunk, &in);
    if (in.failed)
        return HSC_ERROR_DAMAGED;

    if (form == HSC_PLANE_STORED || form == HSC_PLANE_CONSTANT)
        return load_plane(tile, form, in, plane) ? pass_plane(tile, index, form)
                                                 : HSC_ERROR_DAMAGED;

    bool bounded = form == HSC_PLANE_BOUNDED;
    if (bounded && (index > 0 || tile->guard.max_error == 0))
        return HSC_ERROR_DAMAGED;
    void *coder = coder_of(tile, index);
    if (!coder)
        return HSC_ERROR_MEMORY;
    HscStatus status = tile->codec->decode(coder, in, bounded ? tile->guard.max_error : 0, plane);
    if (status == HSC_OK && bounded && !hsc_preview_is_set(&tile->preview) &&
        !hsc_loss_guard_decode(&tile->guard, plane, hsc_get_block(chunk)))
        return HSC_ERROR_DAMAGED;
    return status;
}

HscStatus hsc_tile_decode(HscTile *tile, const HscTileWork *work, HscCursor chunk)
{
    if (tile->is_broken && !work->is_key)
        return HSC_ERROR_DAMAGED;
    tile->is_broken = true;
    HscView view;
    if (!begin_work(tile, work, &view))
        return HSC_ERROR_MEMORY;
    for (unsigned i = tile->plane_count; tile->codec->read_side && i-- > 0;) {
        void *coder = coder_of(tile, i);
        HscStatus status = coder ? tile->codec->read_side(coder, &chunk) : HSC_ERROR_MEMORY;
        if (status != HSC_OK)
            return status;
    }
    for (unsigned i = tile->plane_count; i-- > 0;) {
        HscStatus status = decode_plane(tile, i, &chunk);
        if (status != HSC_OK)
            return status;
    }
    if (!hsc_preview_is_set(&tile->preview) &&
        ((hsc_get_fixed(&chunk, 4) != checksum(tile, tile->workspace->planes.planes) &&
          !hsc_trusts_samples) ||
         !hsc_cursor_finished(&chunk)))
        return HSC_ERROR_DAMAGED;
    hsc_planes_join(&tile->workspace->planes, &tile->guard.layout, view);
    tile->is_broken = false;
    return HSC_OK;
}
