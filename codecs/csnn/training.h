/* Moves a network's weights by the gradients that a batch has summed, and clears those. */
#pragma once

#include "csnn/network.h"

/* With inputs of 17 bits, weights within this bound keep every sum finite. */
#define TRAINING_MAX_WEIGHT 64.0F
/* Moving averages never fall below this, since subnormal numbers are slow. */
#define TRAINING_FLOOR 1e-12F
/* Zeiler's values: a decay of 0.95, and his epsilon. */
#define ADADELTA_SHARE 0.05F
#define ADADELTA_EPSILON 1e-6F
/* Tuned: added to each squared gradient, so that small gradients give small steps. */
#define FISHER_DAMPING 13

typedef struct {
    float *squares; /* moving averages, of each gradient and of each step */
    float *step_squares;
    uint32_t lanes;
    bool is_shared; /* all lanes have the same weights, and learn from each other */
    bool is_adadelta;
    float rate; /* these two are not Adadelta's */
    float share;
} Training;

LANE_CODE Real training_adadelta(const Training *training, size_t at, Real gradient)
{
    Real square = real_moving_average(REAL_AT(training->squares + at),
                                      gradient * gradient + TRAINING_FLOOR, ADADELTA_SHARE);
    Real step_square = REAL_AT(training->step_squares + at);
    Real step =
        gradient * real_sqrt((step_square + ADADELTA_EPSILON) / (square + ADADELTA_EPSILON));
    REAL_AT(training->squares + at) = square;
    REAL_AT(training->step_squares + at) =
        real_moving_average(step_square, step * step + TRAINING_FLOOR, ADADELTA_SHARE);
    return step;
}

/* The mean square of a code length's gradient is its curvature. So this step needs no unit. */
LANE_CODE Real training_fisher(const Training *training, size_t at, Real gradient)
{
    Real square = real_moving_average(REAL_AT(training->squares + at),
                                      real_fma(gradient, gradient, real_all(FISHER_DAMPING)),
                                      training->share);
    REAL_AT(training->squares + at) = square;
    return gradient * training->rate / square;
}

LANE_CODE void training_update(const Net *net, const Training *training)
{
    FOR_TASKS (weight, net_weights(&net->shape)) {
        float total = 0;
        if (training->is_shared) {
            LaneSum sum;
            FOR_LANES (lane, LANE_GROUP)
                LANE_PART(sum, lane) = NET_AT(net->gradients + lane, weight);
            total = warp_total(&sum);
        }
        FOR_LANES (lane, training->is_shared ? LANE_GROUP : training->lanes) {
            size_t at = weight * LANE_GROUP + lane;
            Real gradient = training->is_shared ? real_all(total) : REAL_AT(net->gradients + at);
            Real step = training->is_adadelta ? training_adadelta(training, at, gradient)
                                              : training_fisher(training, at, gradient);
            REAL_AT(net->weights + at) = real_clip(REAL_AT(net->weights + at) - step,
                                                   -TRAINING_MAX_WEIGHT, TRAINING_MAX_WEIGHT);
            REAL_AT(net->gradients + at) = real_all(0);
        }
    }
}
