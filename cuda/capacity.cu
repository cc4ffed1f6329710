#include "capacity.cuh"

namespace hsc
{
namespace
{

/* While one batch is coded, another uploads and a third downloads. */
constexpr size_t max_slots = 3;
constexpr size_t max_batch_words = size_t{1} << 24;
constexpr size_t max_run_words = size_t{1} << 21;
constexpr size_t max_packets = 2048;
constexpr size_t max_states = 256;
/* A scene of unknown length is most likely live, and leaves a buffer at a time. */
constexpr size_t endless_window_words = size_t{1} << 24;
constexpr size_t window_batches_of_packets = 8;

/* Device memory grows with the scene, between these. */
constexpr size_t min_budget = size_t{80} << 20;
constexpr size_t max_budget = size_t{900} << 20;
constexpr size_t budget_per_word = 16;
constexpr size_t states_share = 4; /* of the budget: one in so many */

Load load_of(const Planner &planner, size_t lines)
{
    const Batch &g = planner.geometry;
    size_t full_packets = hsc_divide_up(lines, planner.max_packet_lines);
    size_t usual = g.encodes ? full_packets * planner.bound(planner.max_packet_lines, false)
                             : lines * g.line_words * g.plane_count * sizeof(uint16_t);
    return {lines, HSC_MIN(lines, max_packets),
            HSC_MAX(usual, planner.bound(planner.max_packet_lines, true))};
}

/* What Gpu::open() and Slot::open() allocate, but for a few kilobytes. */
size_t device_bytes(const Planner &planner, const Capacity &capacity)
{
    const Batch &g = planner.geometry;
    size_t word_bytes = g.plane_count * (g.needs_codes ? 6 : 2) + (g.encodes ? 3 : 0);
    size_t packet_bytes = sizeof(Packet) + g.packet_table_bytes + 4 * size_t{g.pieces_per_packet} +
                          sizeof(Item) * g.tile_count * g.plane_count;
    size_t slot_bytes = capacity.batch.lines * hsc_line_bytes(&planner.layout) +
                        capacity.batch.packets * packet_bytes + capacity.batch.bytes;
    return capacity.slots * slot_bytes + capacity.states * g.run_state_bytes +
           capacity.batch.lines *
               (g.line_words * word_bytes + g.plane_count * g.line_forecast_bytes);
}

} // namespace

Capacity choose_capacity(const Planner &planner, const HscEngineSetup &setup, size_t free_bytes)
{
    const Batch &g = planner.geometry;
    size_t line_words = g.line_words * g.plane_count;
    uint64_t scene_lines = setup.scene->line_count;
    size_t source_words = g.line_words * hsc_plane_count(setup.source_scene->layout.format);
    size_t min_lines = planner.max_packet_lines;
    size_t window_lines =
        HSC_MAX((scene_lines > 0 ? HSC_GPU_WINDOW_WORDS : endless_window_words) / source_words,
                max_slots * min_lines);
    size_t known_lines = HSC_MIN(scene_lines, window_lines);
    size_t budget = HSC_MAX(known_lines * line_words * budget_per_word, min_budget);
    budget = HSC_MIN(HSC_MIN(budget, max_budget), free_bytes / 2);

    size_t lines = HSC_MIN(max_batch_words / line_words, scene_lines > 0 ? scene_lines : SIZE_MAX);
    Capacity capacity = {{}, HSC_MAX(max_run_words / line_words, 1), 0, max_slots, {}};
    for (;; lines -= lines / 8 + 1) {
        lines = HSC_MAX(lines, min_lines);
        capacity.batch = load_of(planner, lines);
        capacity.states = setup.has_only_key_jobs
                              ? hsc_divide_up(lines, min_lines)
                              : HSC_MAX(budget / states_share / g.run_state_bytes, 1);
        capacity.states = HSC_MIN(capacity.states, HSC_MIN(capacity.batch.packets, max_states));
        if (lines == min_lines || device_bytes(planner, capacity) <= budget)
            break;
    }
    while (capacity.slots > 1 && (device_bytes(planner, capacity) > budget ||
                                  (scene_lines > 0 && scene_lines <= min_lines)))
        capacity.slots--;
    capacity.window = {window_lines, window_batches_of_packets * max_packets, 0};
    return capacity;
}

} // namespace hsc
