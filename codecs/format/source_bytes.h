/* The bytes in a source packet, which format version 2 compresses with zstd. */
#pragma once

#include "base/bytes.h"

#define HSC_SOURCE_PACKET_BYTES (1 << 20)

/* Of up to HSC_SOURCE_PACKET_BYTES. */
void hsc_source_bytes_write(unsigned version, HscBytes bytes, HscBuffer *out);
/* `bytes` then points into `in` or `memory`. HSC_ERROR_UNSUPPORTED in a build without zstd. */
HscStatus hsc_source_bytes_read(unsigned version, HscCursor in, HscBuffer *memory, HscBytes *bytes);
