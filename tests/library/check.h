/* The little that libhsc's tests need. They use no other library, so that they run under an
 * emulator for any target. */
#pragma once

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* Names the case that is running, for a failed check to print. */
extern char check_context[256];
#define CONTEXT(...) (void)snprintf(check_context, sizeof check_context, __VA_ARGS__)

#define CHECK(condition) ((condition) ? (void)0 : check_failed(__FILE__, __LINE__, #condition))
_Noreturn void check_failed(const char *file, int line, const char *condition);

#define RUN(test) check_run(#test, test)
/* Each test starts from the same seed, which HSC_TEST_SEED can change. */
void check_run(const char *name, void (*test)(void));

/* The step through a long sweep of cases: 1, unless HSC_TEST_STRIDE says more for a slow build. */
int check_stride(void);

uint64_t random_bits(void);
/* Both ends included. */
uint32_t random_between(uint32_t low, uint32_t high);
#define RANDOM_OF(array) ((array)[random_between(0, sizeof(array) / sizeof((array)[0]) - 1)])

/* Zeroed, and exactly this large, so that a sanitizer sees any overrun. */
void *allocate(size_t size);

/* Makes the library use the `index`th instruction set that this CPU has, plain C first.
 * Returns its name, or NULL after the last, which restores the default. */
const char *use_instruction_set(unsigned index);
