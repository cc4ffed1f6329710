#include "check.h"

#include <string.h>

#include "hsc.h"

char check_context[256];
static uint64_t state;

void check_failed(const char *file, int line, const char *condition)
{
    printf("FAILED %s:%d: %s\n  in %s\n", file, line, condition, check_context);
    (void)fflush(stdout);
    abort();
}

void check_run(const char *name, void (*test)(void))
{
    const char *seed = getenv("HSC_TEST_SEED");
    state = seed ? strtoull(seed, NULL, 10) : 1;
    printf("%s (seed %llu)\n", name, (unsigned long long)state);
    check_context[0] = '\0';
    test();
}

int check_stride(void)
{
    const char *text = getenv("HSC_TEST_STRIDE");
    int stride = text ? (int)strtol(text, NULL, 10) : 1;
    CHECK(stride > 0);
    return stride;
}

uint64_t random_bits(void)
{
    state += UINT64_C(0x9e3779b97f4a7c15);
    uint64_t bits = (state ^ state >> 32) * UINT64_C(0xd6e8feb86659fd93);
    bits = (bits ^ bits >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return bits ^ bits >> 32;
}

uint32_t random_between(uint32_t low, uint32_t high)
{
    return low + random_bits() % ((uint64_t)high - low + 1);
}

void *allocate(size_t size)
{
    void *memory = calloc(1, size > 0 ? size : 1);
    CHECK(memory);
    return memory;
}

const char *use_instruction_set(unsigned index)
{
    static const char *const names[] = {"scalar", "neon", "avx2", "avx512"};
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++) {
        setenv("HSC_CPU", names[i], 1);
        if (strcmp(hsc_instruction_set(), names[i]) == 0 && index-- == 0)
            return names[i];
    }
    unsetenv("HSC_CPU");
    return NULL;
}
