/* Compiled as plain C, and for each instruction set. */
#include "base/view_copy.h"

#include "base/transpose.h"

/* One line as rows and columns, with strides in bytes. */
typedef struct {
    uint8_t *data;
    size_t row_stride;
    size_t column_stride;
} Matrix;

HSC_INLINE void copy_samples(Matrix to, Matrix from, size_t rows, size_t columns, size_t size)
{
    for (size_t row = 0; row < rows; row++) {
        for (size_t column = 0; column < columns; column++)
            memcpy(to.data + row * to.row_stride + column * to.column_stride,
                   from.data + row * from.row_stride + column * from.column_stride, size);
    }
}

/* The last blocks overlap those before them. */
HSC_INLINE void transpose_words(Matrix to, Matrix from, size_t rows, size_t columns, size_t side)
{
    for (size_t next_row = 0; next_row < rows; next_row += side) {
        size_t row = HSC_MIN(next_row, rows - side);
        for (size_t next_column = 0; next_column < columns; next_column += side) {
            size_t column = HSC_MIN(next_column, columns - side);
            uint8_t *out = to.data + row * to.row_stride + column * 2;
            const uint8_t *in = from.data + row * 2 + column * from.column_stride;
            if (side == 16)
                hsc_transpose_16x16(out, to.row_stride, in, from.column_stride, 0);
            else
                hsc_transpose_8x8(out, to.row_stride, in, from.column_stride, 0);
        }
    }
}

static void copy_matrix(Matrix to, Matrix from, size_t rows, size_t columns, size_t size)
{
    bool are_crossed_words = size == 2 && to.column_stride == 2 && from.row_stride == 2;
    if (to.column_stride == size && from.column_stride == size) {
        for (size_t row = 0; row < rows; row++)
            memcpy(to.data + row * to.row_stride, from.data + row * from.row_stride,
                   columns * size);
    } else if (are_crossed_words && HSC_MIN(rows, columns) >= 16) {
        transpose_words(to, from, rows, columns, 16);
    } else if (are_crossed_words && HSC_MIN(rows, columns) >= 8) {
        transpose_words(to, from, rows, columns, 8);
    } else if (size == 1) {
        copy_samples(to, from, rows, columns, 1);
    } else if (size == 2) {
        copy_samples(to, from, rows, columns, 2);
    } else if (size == 4) {
        copy_samples(to, from, rows, columns, 4);
    } else {
        copy_samples(to, from, rows, columns, 8);
    }
}

static void copy_view(const HscLayout *layout, HscView to, HscView from, uint32_t lines)
{
    size_t size = hsc_format_info(layout->format)->bytes;
    for (uint32_t line = 0; line < lines; line++) {
        /* Columns run along the destination's memory. */
        if (to.pixel_stride == size)
            copy_matrix((Matrix){to.data, to.band_stride, to.pixel_stride},
                        (Matrix){from.data, from.band_stride, from.pixel_stride}, layout->bands,
                        layout->width, size);
        else
            copy_matrix((Matrix){to.data, to.pixel_stride, to.band_stride},
                        (Matrix){from.data, from.pixel_stride, from.band_stride}, layout->width,
                        layout->bands, size);
        to.data += to.line_stride;
        from.data += from.line_stride;
    }
}

const HscCopier HSC_FOR_ISA(hsc_copier) = {copy_view};
