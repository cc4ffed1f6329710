/* The header of a bare CCSDS 123 image: its parameters, and the rules between them. */
#pragma once

#include "base/bytes.h"
#include "ccsds123/parameters.h"

#define CCSDS_MAX_SIZE 65536
#define CCSDS_MAX_TABLES 15
#define CCSDS_WAVELENGTH_TABLE 2
#define CCSDS_FWHM_TABLE 3

/* It owns its lists and its tables' elements. */
typedef struct {
    int32_t width;
    int32_t bands;
    int32_t values[CCSDS_PARAMETER_COUNT]; /* CCSDS_UNSET for those that do not apply */
    HscList lists[CCSDS_LIST_COUNT];
    HscTable tables[CCSDS_MAX_TABLES];
} CcsdsHeader;

void ccsds_header_init(CcsdsHeader *header);
void ccsds_header_clear(CcsdsHeader *header);

/* 0 if it does not apply. */
static inline unsigned ccsds_value(const CcsdsHeader *header, CcsdsParameter parameter)
{
    return header->values[parameter] == CCSDS_UNSET ? 0 : (unsigned)header->values[parameter];
}

/* A list of one value has it for every band. */
static inline int64_t ccsds_list_value(const HscList *list, size_t index)
{
    return list->count == 0 ? 0 : list->values[list->count == 1 ? 0 : index];
}

/* Gives `list` new values, all 0. Returns them, or NULL without memory. */
int64_t *ccsds_list_reset(HscList *list, size_t count);
bool ccsds_list_copy(HscList *to, const HscList *from);

bool ccsds_list_is_used(const CcsdsHeader *header, CcsdsListName name);
/* Of error limits: in one update period. */
size_t ccsds_list_size(const CcsdsHeader *header, CcsdsListName name);
uint64_t ccsds_table_size(const CcsdsHeader *header, const HscTable *table);

CcsdsPredictorParameters ccsds_header_predictor(const CcsdsHeader *header);
CcsdsCoderParameters ccsds_header_coder(const CcsdsHeader *header);

/* Returns HSC_ERROR_CUT if it needs more bytes, and then `size` is the least it needs. Else `size`
 * is the header's. The rules are not checked. */
HscStatus ccsds_header_read(CcsdsHeader *header, HscBytes bytes, uint64_t memory_limit,
                            uint64_t *size, HscError *error);
void ccsds_header_write(const CcsdsHeader *header, HscBuffer *out);

/* Names the first rule that is broken, with HSC_ERROR_ARGUMENT. Lists that are empty pass. */
HscStatus ccsds_header_check(const CcsdsHeader *header, HscError *error);
/* Names a list that is in use but empty. A decoder finds periodic limits in the body. */
HscStatus ccsds_header_check_complete(const CcsdsHeader *header, bool decodes, HscError *error);
