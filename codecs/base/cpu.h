/* Which instruction set and how many cores to use. */
#pragma once

#include "base/common.h"

typedef enum {
    HSC_ISA_SCALAR,
    HSC_ISA_NEON,
    HSC_ISA_AVX2,
    HSC_ISA_AVX512,
    HSC_ISA_COUNT,
} HscIsa;

/* Reads HSC_CPU at each call, so call it when a coder is opened and not in a loop. */
HscIsa hsc_isa(void);

/* Refuses an HSC_CPU that names no instruction set. */
HscStatus hsc_isa_check(HscError *error);
unsigned hsc_thread_count(const HscResources *resources);

#if defined(__x86_64__) || defined(__aarch64__)
typedef uint64_t HscFloatMode;
#else
#include <fenv.h>
typedef fenv_t HscFloatMode;
#endif

/* Between these two, the calling thread rounds to nearest, keeps subnormal numbers and traps
 * nothing, whatever the host program has chosen. */
void hsc_floats_enter(HscFloatMode *saved);
void hsc_floats_leave(const HscFloatMode *saved);

/* A *_vector.c file is compiled once for each instruction set, with HSC_ISA set to its name.
 * It defines HSC_FOR_ISA(name); the plain C file defines name_scalar; HSC_PICK chooses. */
#define HSC_PASTE_(name, isa) name##_##isa
#define HSC_PASTE(name, isa) HSC_PASTE_(name, isa)
#define HSC_FOR_ISA(name) HSC_PASTE(name, HSC_ISA)

#define HSC_DECLARE_FOR_EACH_ISA(Type, name)                                                       \
    extern const Type name##_scalar, name##_neon, name##_avx2, name##_avx512

#if defined(HSC_LACKS_AVX512) && defined(__x86_64__)
#define HSC_PICK(name, isa) ((isa) == HSC_ISA_AVX2 ? &name##_avx2 : &name##_scalar)
#elif defined(__x86_64__)
#define HSC_PICK(name, isa)                                                                        \
    ((isa) == HSC_ISA_AVX512 ? &name##_avx512                                                      \
     : (isa) == HSC_ISA_AVX2 ? &name##_avx2                                                        \
                             : &name##_scalar)
#elif defined(__aarch64__)
#define HSC_PICK(name, isa) ((isa) == HSC_ISA_NEON ? &name##_neon : &name##_scalar)
#else
#define HSC_PICK(name, isa) ((void)(isa), &name##_scalar)
#endif
