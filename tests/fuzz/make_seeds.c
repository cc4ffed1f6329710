/* make_seeds FOLDER fills its subfolders bare, envi, fits and input. Golden streams seed the rest.
 */
#include <string.h>
#include <sys/stat.h>

#include "bare_cases.h"

static void save(const char *folder, const char *kind, int number, const void *data, size_t size)
{
    char path[4096];
    (void)snprintf(path, sizeof path, "%s/%s", folder, kind);
    (void)mkdir(path, 0777);
    (void)snprintf(path, sizeof path, "%s/%s/%d", folder, kind, number);
    FILE *file = fopen(path, "wb");
    CHECK(file && fwrite(data, 1, size, file) == size && fclose(file) == 0);
}

static const char *folder;

/* One for each way in which fuzz_input.c can store it. */
static void save_input(const char *header, HscBytes data, bool is_fits)
{
    static int number;
    for (int choices = is_fits; choices < 8; choices += 2) {
        HscBuffer seed = {0};
        hsc_put_fixed(&seed, choices, 1);
        hsc_put_bytes(&seed, header, strlen(header) + 1);
        hsc_put_bytes(&seed, data.data, data.size);
        save(folder, "input", number++, seed.data, seed.size);
        hsc_buffer_free(&seed);
    }
}

static void write_seeds(void)
{
    for (int number = 0; number < 60; number++) {
        BareCase test;
        bare_case_draw(&test);
        HscBuffer stream = bare_case_encode(&test, HSC_BACKEND_CPU);
        save(folder, "bare", number, stream.data, HSC_MIN(stream.size, 2000));
        hsc_buffer_free(&stream);
        bare_case_clear(&test);
    }
    static const char envi[] =
        "ENVI\ndescription = {a\n b}\nsamples = 7\nlines = 5\nbands = 2\nheader offset = 0\n"
        "file type = ENVI Standard\ndata type = 12\ninterleave = bil\nbyte order = 0\n; note\n"
        "map info = {UTM, 1, 1, 500000.5, 4000000, 30, 30, 11, North, rotation=2}\n"
        "data ignore value = 0\nwavelength units = nm\nwavelength = {400, 410.5}\nfwhm = {5,5}\n";
    save(folder, "envi", 0, envi, strlen(envi));
    static const char *const cards[] = {
        "SIMPLE  =                    T", "BITPIX  =                   16",
        "NAXIS   =                    3", "NAXIS1  =                    7",
        "NAXIS2  =                    5", "NAXIS3  =                    2",
        "BZERO   =                32768", "BLANK   =                    0",
        "CRPIX1  =                  1.5", "CRVAL3  =                400.0",
        "CDELT3  =                  2.0", "END"};
    static char fits[2 * 2880];
    memset(fits, ' ', sizeof fits);
    for (size_t i = 0; i < HSC_COUNT(cards); i++)
        memcpy(fits + 80 * i, cards[i], strlen(cards[i]));
    save(folder, "fits", 0, fits, sizeof fits);

    static const char *const headers[] = {
        envi, "ENVI\nsamples = 7\nlines = 5\nbands = 2\ndata type = 2\nfile compression = 1\n",
        "BYTEORDER I\nLAYOUT BSQ\nNROWS 5\nNCOLS 7\nNBANDS 2\nNBITS 16\nPIXELTYPE "
        "SIGNEDINT\nSKIPBYTES 0\n"
        "BANDROWBYTES 14\nTOTALROWBYTES 28\nBANDGAPBYTES 0\nULXMAP 5.5\nULYMAP 9\nXDIM 2\nYDIM "
        "3\nNODATA -1\n",
        "ncols 7\nnrows 5\nxllcorner 1\nyllcenter 2\ncellsize 3\nNODATA_value -9999\nbyteorder "
        "LSBFIRST\n"};
    for (size_t i = 0; i < HSC_COUNT(headers); i++)
        save_input(headers[i], (HscBytes){(const uint8_t *)fits, (size_t)7 * 5 * 2 * 2}, false);
    save_input("", (HscBytes){(const uint8_t *)fits, sizeof fits}, true);
}

int main(int argc, char **argv)
{
    CHECK(argc == 2);
    folder = argv[1];
    RUN(write_seeds);
    return 0;
}
