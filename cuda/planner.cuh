/* The host's part of a scene: the geometry of its batches, and each packet's items. */
#pragma once

#include <memory>
#include <vector>

#include "batch.cuh"

namespace hsc
{

/* All tiles, or some ranges of columns. Views then start at the first of those. */
struct TileRange {
    uint32_t first;
    uint32_t end;
};

/* What the host knows of a packet before its batch. */
struct PacketPlan {
    HscJob *job;
    std::vector<Item> items;
    std::vector<uint8_t> tables;
    std::vector<uint32_t> pieces; /* a decoder's */
    size_t bytes = 0;             /* that it takes of a batch's */
    uint64_t effort = 0;
    uint64_t likely_effort = 0; /* if its forecasts hold */
    bool is_finished = false;
    std::shared_ptr<HscRestorer> restorer = {}; /* its key unit's, if it has a map to undo */
};

class Planner
{
  public:
    Planner(const HscEngineSetup &setup, const Codec &kernels, TileRange range);
    ~Planner();
    Planner(const Planner &) = delete;
    Planner &operator=(const Planner &) = delete;

    const Codec &codec;
    HscLayout layout; /* as wide as its tiles */
    const uint32_t max_packet_lines;
    std::vector<Tile> tiles;
    Batch geometry = {}; /* without counts and pointers */

    /* The most bytes of a packet's chunks. A stream may hold more than our encoder would write. */
    size_t bound(uint32_t lines, bool of_any_encoder) const;

    /* Jobs must come in order. A chunk that is malformed gets a status, and becomes constant
     * planes. An encoder's chunks get their side blocks. */
    PacketPlan plan(HscJob &job);
    /* A decoder's chunks, as their plan expects them. */
    void copy_input(const HscJob &job, uint8_t *to) const;

  private:
    void plan_encoding(PacketPlan &plan);
    void plan_decoding(PacketPlan &plan);
    void *coder_of(const HscJob &job, size_t tile, uint32_t plane);
    bool split_planes(const HscJob &job, const Tile &tile);
    bool analyse(const HscJob &job, size_t tile, Item *items);
    HscStatus code_side_blocks(HscJob &job, size_t index, HscCursor *in, uint8_t *tables);
    bool parse_chunk(const Tile &tile, const HscJob &job, HscCursor chunk, size_t at, Item *items,
                     uint32_t *pieces, uint8_t *goes_on) const;

    std::vector<int32_t> parameters;
    std::vector<void *> coders; /* [tile][plane]: on the CPU, only for choices and side blocks */
    std::vector<uint8_t> has_state; /* [tile][plane]: whether the next coded lines go on an image */
    HscWordPlanes analysed = {};
};

} // namespace hsc
