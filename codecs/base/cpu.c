#include "base/cpu.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

static const char *const isa_names[HSC_ISA_COUNT] = {"scalar", "neon", "avx2", "avx512"};

static bool cpu_has(HscIsa isa)
{
#if defined(__x86_64__)
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") &&
                __builtin_cpu_supports("bmi") && __builtin_cpu_supports("fma") &&
                __builtin_cpu_supports("popcnt"); /* and so LZCNT */
    if (isa == HSC_ISA_AVX2)
        return avx2;
#ifndef HSC_LACKS_AVX512
    if (isa == HSC_ISA_AVX512)
        return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
               __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512vl");
#endif
#elif defined(__aarch64__)
    if (isa == HSC_ISA_NEON)
        return true;
#endif
    return isa == HSC_ISA_SCALAR;
}

/* The cap that HSC_CPU sets, or HSC_ISA_COUNT if its value is unknown. */
static HscIsa isa_cap(void)
{
    const char *name = getenv("HSC_CPU");
    if (!name || !*name)
        return HSC_ISA_COUNT - 1;
    HscIsa isa = HSC_ISA_SCALAR;
    while (isa < HSC_ISA_COUNT && strcmp(name, isa_names[isa]) != 0)
        isa++;
    return isa;
}

HscIsa hsc_isa(void)
{
    HscIsa isa = isa_cap();
    while (!cpu_has(isa))
        isa--;
    return isa;
}

const char *hsc_instruction_set(void)
{
    return isa_names[hsc_isa()];
}

HscStatus hsc_isa_check(HscError *error)
{
    if (isa_cap() == HSC_ISA_COUNT)
        return hsc_fail(error, HSC_ERROR_BACKEND, "HSC_CPU must be scalar, avx2, avx512 or neon");
    return HSC_OK;
}

unsigned hsc_thread_count(const HscResources *resources)
{
    unsigned threads = resources->threads;
    if (threads == 0) {
        cpu_set_t allowed;
        threads = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
    }
    return HSC_MIN(threads, HSC_MAX_THREADS);
}

void hsc_floats_enter(HscFloatMode *saved)
{
#if defined(__x86_64__)
    *saved = _mm_getcsr();
    _mm_setcsr(_MM_MASK_MASK);
#elif defined(__aarch64__)
    __asm__ volatile("mrs %0, fpcr\n\tmsr fpcr, xzr" : "=r"(*saved) : : "memory");
#else
    fegetenv(saved);
    fesetenv(FE_DFL_ENV);
#endif
}

void hsc_floats_leave(const HscFloatMode *saved)
{
#if defined(__x86_64__)
    _mm_setcsr(*saved);
#elif defined(__aarch64__)
    __asm__ volatile("msr fpcr, %0" : : "r"(*saved) : "memory");
#else
    fesetenv(saved);
#endif
}
