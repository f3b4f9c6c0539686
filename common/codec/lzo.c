/*
 * An instruction copies from earlier output, and then up to three literals; or it
 * is a longer run.
 */
#include "common/codec/lzo.h"

/* The least first byte of each kind of instruction. */
enum {
	FAR_COPY = 16,
	NEAR_COPY = 32,
	SHORT_COPY = 64,
	FIRST_RUN = 18,
};

#define SHORT_DISTANCE 2048U
#define SHORT_LENGTH 8U
#define NEAR_DISTANCE 16384U
#define FAR_DISTANCE 49151U
#define RUN_MASK 15U
#define FAR_MASK 7U
#define NEAR_MASK 31U
#define TRAILING_MASK 3U
#define HASH_BITS 16
#define MIN_MATCH 4U
#define MAX_TRIES 64

struct decoder {
	struct span input;
	uint8_t *plain;
	size_t size, done;
	bool bad;
};

struct copy {
	size_t distance, length;
	size_t literals; /* that follow */
};

static size_t next_byte(struct decoder *decoder)
{
	decoder->bad |= !decoder->input.size;
	if (decoder->bad)
		return 1;
	span_skip(&decoder->input, 1);
	return decoder->input.data[-1];
}

/* A field of zero means that bytes follow, of which each zero counts 255. */
static size_t read_length(struct decoder *decoder, size_t code, size_t mask)
{
	size_t length = mask, byte;

	if (code & mask)
		return code & mask;
	while (!(byte = next_byte(decoder))) {
		length += UINT8_MAX;
		decoder->bad |= length > decoder->size;
	}
	return length + byte;
}

/* `before` is the number of literals that the last instruction ended with. */
static struct copy read_copy(struct decoder *decoder, size_t code, size_t before)
{
	if (code >= SHORT_COPY)
		return (struct copy){ (next_byte(decoder) << 3) + (code >> 2 & 7) + 1,
				      (code >> 5) + 1, code & TRAILING_MASK };
	if (code < FAR_COPY && !before)
		return (struct copy){ .literals = 3 + read_length(decoder, code, RUN_MASK) };
	if (code < FAR_COPY) {
		bool after_run = before > TRAILING_MASK;

		return (struct copy){ (next_byte(decoder) << 2) + (code >> 2) + 1 +
					      (after_run ? SHORT_DISTANCE : 0),
				      after_run ? 3 : 2, code & TRAILING_MASK };
	}

	size_t length = 2 + read_length(decoder, code, code >= NEAR_COPY ? NEAR_MASK : FAR_MASK);
	size_t low = next_byte(decoder), offset = (next_byte(decoder) << 8 | low) >> 2;

	if (code >= NEAR_COPY)
		return (struct copy){ offset + 1, length, low & TRAILING_MASK };
	offset += code & 8 ? NEAR_DISTANCE : 0;
	/* No offset at all is the end, which an empty copy stands for. */
	return offset ? (struct copy){ NEAR_DISTANCE + offset, length, low & TRAILING_MASK }
		      : (struct copy){ 0 };
}

static void carry_out(struct decoder *decoder, struct copy copy)
{
	decoder->bad |= copy.distance > decoder->done || copy.literals > decoder->input.size ||
			copy.length + copy.literals > decoder->size - decoder->done;
	if (decoder->bad)
		return;
	for (size_t i = 0; i < copy.length; i++, decoder->done++)
		decoder->plain[decoder->done] = decoder->plain[decoder->done - copy.distance];
	memcpy(decoder->plain + decoder->done, decoder->input.data, copy.literals);
	span_skip(&decoder->input, copy.literals);
	decoder->done += copy.literals;
}

bool lzo_decode(struct span packed, uint8_t *plain, size_t size)
{
	struct decoder decoder = { packed, .size = size };
	struct copy copy = { 0 };

	decoder.plain = plain;
	if (packed.size && *packed.data >= FIRST_RUN) {
		copy.literals = next_byte(&decoder) - FIRST_RUN + 1;
		carry_out(&decoder, copy);
	}
	do {
		copy = read_copy(&decoder, next_byte(&decoder), copy.literals);
		carry_out(&decoder, copy);
	} while (!decoder.bad && (copy.length || copy.literals));
	return !decoder.bad && decoder.done == size;
}

static void put_byte(struct buf *out, size_t value)
{
	buf_append(out, &(uint8_t){ (uint8_t)value }, 1);
}

static void put_length(struct buf *out, size_t code, size_t mask, size_t length)
{
	put_byte(out, length <= mask ? code | length : code);
	if (length <= mask)
		return;
	for (length -= mask; length > UINT8_MAX; length -= UINT8_MAX)
		put_byte(out, 0);
	put_byte(out, length);
}

/* Every copy keeps the count of a few literals in its last byte but one. */
static void put_literals(struct buf *out, const uint8_t *data, size_t count, bool first)
{
	if (count > TRAILING_MASK)
		put_length(out, 0, RUN_MASK, count - 3);
	else if (first)
		put_byte(out, FIRST_RUN - 1 + count);
	else if (!out->failed)
		out->data[out->size - 2] |= (uint8_t)count;
	buf_append(out, data, count);
}

static void put_copy(struct buf *out, struct copy copy)
{
	bool near = copy.distance <= NEAR_DISTANCE;
	size_t offset = copy.distance - (near ? 1 : NEAR_DISTANCE);

	if (copy.length <= SHORT_LENGTH && copy.distance <= SHORT_DISTANCE) {
		put_byte(out, (copy.length - 1) << 5 | (offset & 7) << 2);
		put_byte(out, offset >> 3);
		return;
	}
	put_length(out, near ? NEAR_COPY : FAR_COPY | (offset & NEAR_DISTANCE ? 8 : 0),
		   near ? NEAR_MASK : FAR_MASK, copy.length - 2);
	put_byte(out, offset << 2);
	put_byte(out, offset >> 6);
}

/* Positions, plus one, chained by the hash of their first bytes. */
struct matcher {
	uint32_t newest[1 << HASH_BITS];
	uint32_t older[];
};

static void remember(struct matcher *matcher, struct span plain, size_t at)
{
	uint32_t *newest =
		&matcher->newest[load_le32(plain.data + at) * 2654435761U >> (32 - HASH_BITS)];

	matcher->older[at] = *newest;
	*newest = (uint32_t)at + 1;
}

static struct copy longest_match(const struct matcher *matcher, struct span plain, size_t at)
{
	struct copy best = { 0 };
	size_t from = matcher->older[at];

	for (int tries = 0; from-- && at - from <= FAR_DISTANCE && tries < MAX_TRIES; tries++) {
		size_t length = 0;

		while (at + length < plain.size &&
		       plain.data[from + length] == plain.data[at + length])
			length++;
		if (length > best.length)
			best = (struct copy){ at - from, length, 0 };
		from = matcher->older[from];
	}
	return best;
}

struct error *lzo_encode(struct span plain, struct buf *out)
{
	AUTO_FREE struct matcher *matcher =
		TRY_ALLOC(calloc(1, sizeof(*matcher) + plain.size * sizeof(*matcher->older)));
	size_t written = 0;

	for (size_t at = 0; at + MIN_MATCH <= plain.size; at++) {
		remember(matcher, plain, at);

		struct copy copy =
			at < written ? (struct copy){ 0 } : longest_match(matcher, plain, at);

		if (copy.length < MIN_MATCH)
			continue;
		put_literals(out, plain.data + written, at - written, !written);
		put_copy(out, copy);
		written = at + copy.length;
	}
	put_literals(out, plain.data + written, plain.size - written, !written);
	buf_append(out, "\x11\0\0", 3);
	return buf_check(out);
}
