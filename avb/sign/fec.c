/*
 * RS(255, 255 - roots) over GF(2^8), interleaved as dm-verity expects. The image is cut into
 * 255 - roots rows of equal length, padded with zeros. Each column is one codeword, whose parity
 * bytes are stored together. So a strip of columns is encoded with operations on whole rows.
 */
#include "avb/sign/fec.h"

#include "avb/verity_table.h"
#include "common/cli/progress.h"
#include "common/work/parallel.h"

#define CODEWORD_SIZE 255U
/* The field's polynomial, x^8 + x^4 + x^3 + x^2 + 1, less its top term. */
#define REDUCTION 0x1d
#define STRIP_SIZE ((size_t)(32 * KIB))
#define BATCH_STRIPS 32U

/* Field elements side by side. Memory from malloc may be aligned to only 8 bytes. */
typedef uint8_t lanes __attribute__((vector_size(16), aligned(8), may_alias));

struct encoder {
	struct image *image;
	const struct avb_sink *sink;
	size_t roots;
	uint64_t row_size;
	/* The generator polynomial, highest power first, after its leading 1. */
	uint8_t generator[AVB_FEC_MAX_ROOTS];
	uint8_t generator_bits; /* all the coefficients, ORed */
};

static uint64_t row_size(uint64_t covered, uint32_t block_size, uint32_t roots)
{
	return divide_up(divide_up(covered, block_size), CODEWORD_SIZE - roots) * block_size;
}

uint64_t avb_fec_size(uint64_t covered, uint32_t block_size, uint32_t roots)
{
	return row_size(covered, block_size, roots) * roots;
}

static inline __attribute__((always_inline)) lanes doubled(lanes value)
{
	return (value + value) ^ ((lanes)(value > INT8_MAX) & REDUCTION);
}

/* Multiplies out (x + 2^0)(x + 2^1)... */
static void make_generator(struct encoder *encoder)
{
	lanes terms[AVB_FEC_MAX_ROOTS + 1] = { { 1 } };

	for (size_t root = 0; root < encoder->roots; root++) {
		for (size_t i = root + 1; i > 0; i--) {
			lanes product = terms[i - 1];

			for (size_t power = 0; power < root; power++)
				product = doubled(product);
			terms[i] ^= product;
		}
	}
	for (size_t i = 0; i < encoder->roots; i++) {
		encoder->generator[i] = terms[i + 1][0];
		encoder->generator_bits |= encoder->generator[i];
	}
}

static void row_add(lanes *restrict sum, const lanes *restrict row, size_t count)
{
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++)
		sum[i] ^= row[i];
}

static void row_double(lanes *row, size_t count)
{
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++)
		row[i] = doubled(row[i]);
}

/* One step of the division by the generator. `parity` is a ring of rows that starts at `step`. */
static void divide_step(const struct encoder *encoder, lanes *parity, size_t step, lanes *input,
			size_t count)
{
	lanes *head = parity + step % encoder->roots * count;

	row_add(input, head, count);
	memset(head, 0, count * sizeof(lanes));
	for (unsigned bit = 1; bit <= encoder->generator_bits; bit *= 2) {
		if (bit > 1)
			row_double(input, count);
		for (size_t i = 0; i < encoder->roots; i++) {
			if (encoder->generator[i] & bit)
				row_add(parity + (step + 1 + i) % encoder->roots * count, input,
					count);
		}
	}
}

static struct error *read_padded(struct image *image, uint64_t offset, uint8_t *data, size_t size)
{
	size_t present = offset < image->size ? (size_t)MIN(size, image->size - offset) : 0;

	memset(data + present, 0, size - present);
	return present ? image_read(image, offset, data, present) : NULL;
}

static struct error *encode_strip(const void *context, uint64_t index, uint8_t *memory)
{
	const struct encoder *encoder = context;
	size_t roots = encoder->roots;
	size_t rows = CODEWORD_SIZE - roots;
	uint64_t column = index * STRIP_SIZE;
	size_t width = (size_t)MIN(STRIP_SIZE, encoder->row_size - column);
	uint8_t *parity = memory;
	uint8_t *buffer = memory + roots * width;

	memset(parity, 0, roots * width);
	for (size_t row = 0; row < rows; row++) {
		TRY(read_padded(encoder->image, row * encoder->row_size + column, buffer, width));
		divide_step(encoder, (lanes *)parity, row, (lanes *)buffer, width / sizeof(lanes));
	}
	for (size_t root = 0; root < roots; root++) {
		const uint8_t *from = parity + (rows + root) % roots * width;

		for (size_t i = 0; i < width; i++)
			buffer[i * roots + root] = from[i];
	}
	return encoder->sink->write(encoder->sink->context, column * roots, buffer, width * roots);
}

struct error *avb_fec_build(struct image *image, uint32_t block_size, uint32_t roots,
			    const struct avb_sink *sink)
{
	struct encoder encoder = { image, sink, roots,
				   .row_size = row_size(image->size, block_size, roots) };
	const struct parallel_work work = { encode_strip, &encoder, 2 * STRIP_SIZE * roots };
	uint64_t strips = divide_up(encoder.row_size, STRIP_SIZE);
	AUTO(progress_end) struct progress progress = progress_start("FEC", image->size);

	make_generator(&encoder);
	for (uint64_t done = 0; done < strips; done += BATCH_STRIPS) {
		progress_update(&progress, image->size / strips * done);
		TRY(parallel_run(&work, done, (size_t)MIN(BATCH_STRIPS, strips - done)));
	}
	return NULL;
}
