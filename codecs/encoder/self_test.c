#include "encoder/self_test.h"

#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "format/checksum.h"
#include "interface/back_end.h"

/* Two groups of bands, and two key units. */
#define WIDTH 36
#define BANDS 34
#define LINES 5
#define KEY_INTERVAL "3"
#define SAMPLES ((size_t)WIDTH * BANDS * LINES)
#define MAX_DEVICES 64

typedef enum {
    UNTESTED, /* or the device could not run it, which may pass */
    PASSED,
    FAILED,
} Verdict;

static const char *const verdict_names[] = {[PASSED] = "passed", [FAILED] = "failed"};

/* ---- The test ---- */

/* Each has kernels, or paths in them, of its own. */
static const struct {
    const char *codec;
    const char *name;
    const char *value;
} variants[] = {{"ccsds123", "prediction-bands", "3"},
                {"dpcm", "model", "spectral"},
                {"dpcm", "model", "spatial"},
                {"dpcm", "model", "paper"},
                {"bpcpaco", "tiles", "1"},
                {"rls", "update", "row"},
                {"rls", "update", "sample"},
                {"csnn", "model", "default"},
                {"csnn", "model", "paper"}};

typedef struct {
    void *stream;
    size_t size;
    uint16_t decoded[SAMPLES];
} Outcome;

static void draw_cube(uint16_t *cube)
{
    uint32_t noise = 1;
    for (size_t i = 0; i < SAMPLES; i++) {
        noise = noise * 1664525 + 1013904223;
        size_t x = i % WIDTH;
        size_t band = i / WIDTH % BANDS;
        cube[i] = 900 + (20 + band) * (x * x % 23 + i / WIDTH / BANDS) + (noise >> 28);
    }
}

/* NULL without memory. */
static HscOptions *options_of(const char *(*settings)[2], size_t count)
{
    HscOptions *options = hsc_options_new();
    for (size_t i = 0; options && i < count; i++) {
        if (hsc_options_set(options, settings[i][0], settings[i][1], NULL) != HSC_OK) {
            hsc_options_free(options);
            return NULL;
        }
    }
    return options;
}

/* Encodes the cube, and decodes the stream of `expected`, which may be the outcome itself. */
static HscStatus code(const uint16_t *cube, const char *(*settings)[2], size_t count,
                      const Outcome *expected, Outcome *outcome)
{
    const size_t of_decoder = 3;
    HscScene scene = {.layout = {HSC_U16LE, HSC_BIL, WIDTH, LINES, BANDS, 0, 0, 1}};
    HscOptions *encoding = options_of(settings, count);
    HscOptions *decoding = options_of(settings, of_decoder);
    HscStatus status = HSC_ERROR_MEMORY;
    if (encoding && decoding)
        status = hsc_compress(&scene, cube, encoding, &outcome->stream, &outcome->size, NULL);
    if (status == HSC_OK)
        status = hsc_decompress(expected->stream, expected->size, decoding, outcome->decoded,
                                sizeof outcome->decoded, NULL, NULL);
    hsc_options_free(encoding);
    hsc_options_free(decoding);
    return status;
}

static Verdict compare(const uint16_t *cube, unsigned device, size_t variant, const char *max_error)
{
    char number[16];
    (void)snprintf(number, sizeof number, "%u", device);
    const char *settings[][2] = {{"backend", "cpu"},
                                 {"threads", "1"},
                                 {"cuda-devices", number},
                                 {"codec", variants[variant].codec},
                                 {variants[variant].name, variants[variant].value},
                                 {"key-interval", KEY_INTERVAL},
                                 {"max-error", max_error}};
    Outcome on_cpu = {0};
    Outcome on_gpu = {0};
    HscStatus status = code(cube, settings, HSC_COUNT(settings), &on_cpu, &on_cpu);
    settings[0][1] = "cuda";
    if (status == HSC_OK)
        status = code(cube, settings, HSC_COUNT(settings), &on_cpu, &on_gpu);
    bool is_same = status == HSC_OK && on_gpu.size == on_cpu.size &&
                   memcmp(on_gpu.stream, on_cpu.stream, on_cpu.size) == 0 &&
                   memcmp(on_gpu.decoded, on_cpu.decoded, sizeof on_cpu.decoded) == 0;
    free(on_cpu.stream);
    free(on_gpu.stream);
    return is_same ? PASSED : status == HSC_OK || status == HSC_ERROR_DAMAGED ? FAILED : UNTESTED;
}

static Verdict run_test(unsigned device)
{
    uint16_t cube[SAMPLES];
    draw_cube(cube);
    Verdict verdict = PASSED;
    for (size_t i = 0; verdict == PASSED && i < 2 * HSC_COUNT(variants); i++)
        verdict = compare(cube, device, i / 2, i % 2 ? "2" : "0");
    return verdict;
}

/* ---- Its cache ---- */

/* A library that is built again keeps its version, so its file's size and time count too. */
static bool identify(unsigned device, char *text, size_t capacity)
{
    Dl_info library;
    struct stat file;
    if (!hsc_cuda_back_end.describe_device(device, text, capacity) ||
        !dladdr(verdict_names, &library))
        return false;
    if (stat(library.dli_fname, &file) != 0 && stat("/proc/self/exe", &file) != 0)
        return false;
    size_t length = strlen(text);
    return snprintf(text + length, capacity - length, ", libhsc %s of %lld bytes at %lld",
                    hsc_version(), (long long)file.st_size, (long long)file.st_mtime) > 0;
}

/* Makes its folder. */
static bool find_cache(const char *identity, char *path)
{
    const char *cache = getenv("XDG_CACHE_HOME");
    bool is_set = cache && cache[0] == '/';
    const char *base = is_set ? cache : getenv("HOME");
    int length = base ? snprintf(path, PATH_MAX, "%s%s", base, is_set ? "" : "/.cache") : -1;
    if (length < 0 || length > PATH_MAX - 64)
        return false;
    mkdir(path, 0700);
    length += snprintf(path + length, 16, "/gst-hsc");
    mkdir(path, 0700);
    return snprintf(path + length, 32, "/gpu-%016llx",
                    (unsigned long long)hsc_checksums_scalar.bytes(identity, strlen(identity))) > 0;
}

/* A file that is cut short, or holds anything else, says nothing. */
static Verdict read_verdict(const char *path)
{
    char word[8] = "";
    FILE *file = fopen(path, "re");
    if (!file)
        return UNTESTED;
    size_t size = fread(word, 1, strlen(verdict_names[PASSED]), file);
    (void)fclose(file);
    word[size] = 0;
    return strcmp(word, verdict_names[PASSED]) == 0   ? PASSED
           : strcmp(word, verdict_names[FAILED]) == 0 ? FAILED
                                                      : UNTESTED;
}

/* Without a cache that can be written, each process tests once. */
static Verdict find_verdict(unsigned device)
{
    char identity[512];
    char path[PATH_MAX];
    bool has_cache = identify(device, identity, sizeof identity) && find_cache(identity, path);
    Verdict verdict = has_cache ? read_verdict(path) : UNTESTED;
    if (verdict != UNTESTED)
        return verdict;
    verdict = run_test(device);
    FILE *file = has_cache && verdict != UNTESTED ? fopen(path, "we") : NULL;
    if (file) {
        (void)fprintf(file, "%s: %s\n", verdict_names[verdict], identity);
        (void)fclose(file);
    }
    return verdict;
}

bool hsc_gpus_pass_self_test(const HscResources *resources, HscError *error)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    static Verdict verdicts[MAX_DEVICES];
    uint64_t devices = hsc_cuda_back_end.find_devices(resources, error);
    bool all_pass = devices != 0;
    pthread_mutex_lock(&mutex);
    for (; all_pass && devices != 0; devices &= devices - 1) {
        unsigned device = hsc_trailing_zeros(devices);
        if (verdicts[device] == UNTESTED)
            verdicts[device] = find_verdict(device);
        all_pass = verdicts[device] == PASSED;
        if (!all_pass)
            hsc_fail(error, HSC_ERROR_BACKEND, "CUDA device %u %s", device,
                     verdicts[device] == FAILED ? "does not give the CPU's bytes"
                                                : "cannot run the self-test");
    }
    pthread_mutex_unlock(&mutex);
    return all_pass;
}
