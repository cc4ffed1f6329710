/* The network of each lane: a spatial channel of ReLU units and a spectral one of linear units,
 * joined into one output. With shortcuts, the output also sees every input. */
#pragma once

#include "lanes/warp.h"

/* Part of the format: the size of the first weights into a unit and out of it, beside shortcuts. */
#define NET_FIRST_UNIT_WEIGHT 0.04F
#define NET_FIRST_OUTPUT_WEIGHT 0.077F

typedef struct {
    uint32_t spatial_inputs; /* a multiple of 4 */
    uint32_t spectral_inputs;
    uint32_t spatial_units;
    uint32_t spectral_units;
    bool has_shortcuts;
} NetShape;

/* All arrays are [index][lane]. Values are the inputs, then the units. Weights are the output's,
 * for each value that it sees and its bias; then each unit's, for its inputs and its bias. */
typedef struct {
    NetShape shape;
    float *values;
    float *weights;
    float *gradients;
} Net;

HSC_FORMULA size_t net_inputs(const NetShape *shape)
{
    return (size_t)shape->spatial_inputs + shape->spectral_inputs;
}

HSC_FORMULA size_t net_values(const NetShape *shape)
{
    return net_inputs(shape) + shape->spatial_units + shape->spectral_units;
}

/* The first value that the output sees. */
HSC_FORMULA size_t net_first_seen(const NetShape *shape)
{
    return shape->has_shortcuts ? 0 : net_inputs(shape);
}

HSC_FORMULA size_t net_output_weights(const NetShape *shape)
{
    return net_values(shape) - net_first_seen(shape) + 1;
}

HSC_FORMULA size_t net_weights(const NetShape *shape)
{
    return net_output_weights(shape) + (size_t)shape->spatial_units * (shape->spatial_inputs + 1) +
           (size_t)shape->spectral_units * (shape->spectral_inputs + 1);
}

#define NET_AT(array, index) REAL_AT((array) + (size_t)(index)*LANE_GROUP)

LANE_CODE Real net_sum(const float *weights, const float *values, size_t count)
{
    Real sums[2] = {NET_AT(weights, count), real_all(0)};
    for (size_t i = 0; i + 1 < count; i += 2) {
        sums[0] = real_fma(NET_AT(weights, i), NET_AT(values, i), sums[0]);
        sums[1] = real_fma(NET_AT(weights, i + 1), NET_AT(values, i + 1), sums[1]);
    }
    if (count % 2 == 1)
        sums[1] = real_fma(NET_AT(weights, count - 1), NET_AT(values, count - 1), sums[1]);
    return sums[0] + sums[1];
}

LANE_CODE void net_add_gradients(float *gradients, const float *values, size_t count, Real slope)
{
    for (size_t i = 0; i < count; i++)
        NET_AT(gradients, i) = real_fma(slope, NET_AT(values, i), NET_AT(gradients, i));
    NET_AT(gradients, count) += slope;
}

/* A unit's inputs and weights. */
typedef struct {
    size_t first_input;
    size_t count;
    size_t first_weight;
} NetUnit;

LANE_CODE NetUnit net_unit(const NetShape *shape, bool is_spatial, size_t index)
{
    size_t count = is_spatial ? shape->spatial_inputs : shape->spectral_inputs;
    size_t before = is_spatial ? 0 : (size_t)shape->spatial_units * (shape->spatial_inputs + 1);
    NetUnit unit = {is_spatial ? 0 : shape->spatial_inputs, count,
                    net_output_weights(shape) + before + index * (count + 1)};
    return unit;
}

/* The inputs must be in place. */
LANE_CODE Real net_forward(const Net *net, const NetShape *shape, size_t lane)
{
    float *values = net->values + lane;
    const float *weights = net->weights + lane;
    size_t at = net_inputs(shape);
    HSC_UNROLL
    for (int is_spatial = 1; is_spatial >= 0; is_spatial--) {
        for (size_t i = 0; i < (is_spatial ? shape->spatial_units : shape->spectral_units);
             i++, at++) {
            NetUnit unit = net_unit(shape, is_spatial, i);
            Real sum = net_sum(weights + unit.first_weight * LANE_GROUP,
                               values + unit.first_input * LANE_GROUP, unit.count);
            NET_AT(values, at) = is_spatial ? real_max(sum, real_all(0)) : sum;
        }
    }
    return net_sum(weights, values + net_first_seen(shape) * LANE_GROUP,
                   net_output_weights(shape) - 1);
}

/* After a forward pass, adds `slope` times the output's derivatives to the gradients. */
LANE_CODE void net_backward(const Net *net, const NetShape *shape, size_t lane, Real slope)
{
    const float *values = net->values + lane;
    const float *weights = net->weights + lane;
    float *gradients = net->gradients + lane;
    size_t at = net_inputs(shape);
    net_add_gradients(gradients, values + net_first_seen(shape) * LANE_GROUP,
                      net_output_weights(shape) - 1, slope);
    HSC_UNROLL
    for (int is_spatial = 1; is_spatial >= 0; is_spatial--) {
        for (size_t i = 0; i < (is_spatial ? shape->spatial_units : shape->spectral_units);
             i++, at++) {
            NetUnit unit = net_unit(shape, is_spatial, i);
            Real own = slope * NET_AT(weights, at - net_first_seen(shape));
            if (is_spatial)
                own = real_pick(LANE_TEST(NET_AT(values, at) > 0), own, real_all(0));
            net_add_gradients(gradients + unit.first_weight * LANE_GROUP,
                              values + unit.first_input * LANE_GROUP, unit.count, own);
        }
    }
}

/* A seeded number from -1 to 1. */
LANE_CODE float net_random(size_t index)
{
    uint32_t bits = (uint32_t)(index + 1) * 0x9e3779b9U;
    bits = (bits ^ bits >> 16) * 0x85ebca6bU;
    bits = (bits ^ bits >> 13) * 0xc2b2ae35U;
    return (float)(bits >> 16) / 32768 - 1;
}

/* Xavier's uniform weights, and biases of 0. Beside shortcuts, the units start nearly silent. */
LANE_CODE float net_first_weight(const NetShape *shape, size_t index)
{
    size_t outputs = net_output_weights(shape);
    size_t spatial = (size_t)shape->spatial_units * (shape->spatial_inputs + 1);
    bool is_spatial = index < outputs + spatial;
    size_t inputs = index < outputs ? outputs - 1
                    : is_spatial    ? shape->spatial_inputs
                                    : shape->spectral_inputs;
    size_t units = index < outputs ? 1 : is_spatial ? shape->spatial_units : shape->spectral_units;
    size_t place =
        index < outputs ? index : (index - outputs - (is_spatial ? 0 : spatial)) % (inputs + 1);
    if (place == inputs)
        return 0;
    if (!shape->has_shortcuts)
        return net_random(index) * sqrtf(6 / (float)(inputs + units));
    if (index >= outputs)
        return net_random(index) * NET_FIRST_UNIT_WEIGHT;
    return index < net_inputs(shape) ? 0 : (index % 2 ? 1.0F : -1.0F) * NET_FIRST_OUTPUT_WEIGHT;
}
