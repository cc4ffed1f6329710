/* Whether a GPU gives the CPU's bytes, before backend=auto trusts it. */
#pragma once

#include "base/common.h"

/* Of all devices that the resources ask for. Each result is kept in the user's cache folder, for
 * the device, its driver and this library. `error` may be NULL. */
bool hsc_gpus_pass_self_test(const HscResources *resources, HscError *error);
