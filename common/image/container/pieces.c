/*
 * A sparse file that is too large to flash at once comes as several. Each has the size of the
 * whole, and skips what the others hold; so all but the first start with a skip.
 */
#include <ctype.h>
#include <inttypes.h>

#include "common/image/container/members.h"
#include "common/image/offline/placed.h"
#include "common/image/offline/sparse.h"
#include "common/str.h"

#define MAX_PIECES 1024U

/* The length of "super.img" in "super.img_sparsechunk.3" or "super.img.3"; or 0. */
static size_t numbered_stem(const char *file, uint64_t *number)
{
	const char *dot = strrchr(file, '.'), *mark = strstr(file, PIECE_MARK);
	const char *digits = mark ? mark + strcspn(mark, "0123456789") : dot ? dot + 1 : "";

	if (!str_to_u64(digits, 10, number))
		return 0;
	return mark ? (size_t)(mark - file) - (mark > file) : (size_t)(dot - file);
}

static size_t shared_length(const char *a, const char *b)
{
	size_t length = 0;

	while (a[length] && a[length] == b[length])
		length++;
	return length;
}

static bool same_series(const struct member *a, const struct member *b)
{
	uint64_t number;
	size_t stem = numbered_stem(a->file, &number);

	return stem && numbered_stem(b->file, &number) == stem &&
	       !strncmp(a->file, b->file, stem) &&
	       shared_length(a->path, b->path) >= (size_t)(str_basename(a->path) - a->path);
}

/* How well `piece` would go on from `head`; 0 if not at all. */
static size_t fitness(const struct member *head, const struct member *piece)
{
	if (head == piece || !head->is_sparse || head->sparse.starts_late ||
	    head->sparse.block_size != piece->sparse.block_size)
		return 0;
	if (head->sparse.size != piece->sparse.size && !same_series(head, piece))
		return 0;
	return 1 + shared_length(head->path, piece->path);
}

static struct error *missing(const struct member *member, uint64_t number)
{
	struct error *error = error_fault(
		"sparse-piece-missing",
		"%s is a piece of a split sparse file, whose piece %" PRIu64 " was not given",
		member->path, number);

	error_fix(error, "give all the pieces, in any order");
	return error;
}

static bool has_piece(const struct member *head, uint64_t wanted)
{
	uint64_t number;

	vec_each(piece, &head->pieces)
		if (numbered_stem((*piece)->file, &number) && number == wanted)
			return true;
	return false;
}

/* Whether the file with that number lies beside the head's, wherever that is. */
static bool exists_beside(const struct firmware *firmware, const struct member *head,
			  uint64_t wanted)
{
	AUTO(buf_free) struct buf path = { 0 };
	uint64_t number;

	vec_each(other, &firmware->made)
		if ((*other)->is_sparse && (*other)->sparse.starts_late &&
		    same_series(head, *other) && numbered_stem((*other)->file, &number) &&
		    number == wanted)
			return true;
	buf_puts(&path, head->path);
	while (path.size && isdigit(path.data[path.size - 1]))
		buf_truncate(&path, path.size - 1);
	buf_printf(&path, "%" PRIu64, wanted);
	return strstr(head->file, PIECE_MARK) && !access(buf_text(&path), F_OK);
}

/* What a piece leaves out looks like any other skip, so only names can show that one is lacking. */
static struct error *check_series(struct firmware *firmware, struct member *head)
{
	uint64_t first, number;
	size_t stem = numbered_stem(head->file, &first);
	bool marked = strstr(head->file, PIECE_MARK);

	if (!stem || !(marked || head->pieces.count))
		return NULL;
	if (head->sparse.starts_late && first)
		return missing(head, first - 1);
	for (number = first + 1; has_piece(head, number);)
		number++;
	vec_each(piece, &head->pieces) {
		uint64_t its;

		if (same_series(head, *piece) && numbered_stem((*piece)->file, &its) &&
		    its > number)
			return missing(head, number);
	}
	if (exists_beside(firmware, head, number))
		return missing(head, number);
	head->file = TRY_ALLOC(arena_copy(&firmware->arena, head->file, stem));
	return NULL;
}

static struct member *head_of(const struct firmware *firmware, const struct member *piece)
{
	struct member *best = NULL;

	vec_each(head, firmware)
		if (fitness(*head, piece) > (best ? fitness(best, piece) : 0))
			best = *head;
	return best;
}

struct error *pieces_group(struct firmware *firmware)
{
	size_t late = 0;

	for (size_t i = firmware->count; i--;) {
		struct member *piece = firmware->items[i];

		if (piece->sparse.starts_late && ++late > MAX_PIECES)
			return error_fault("container-too-large",
					   "there are more than %u pieces of sparse files",
					   MAX_PIECES);

		struct member *head = piece->sparse.starts_late ? head_of(firmware, piece) : NULL;

		if (!head)
			continue;
		TRY(vec_push(&head->pieces, piece));
		head->wrapped = true;
		vec_remove(firmware, i);
	}
	vec_each(member, firmware) {
		if (!(*member)->is_sparse || (*member)->fault)
			continue;
		(*member)->fault = check_series(firmware, *member);
		(*member)->wrapped |= (*member)->fault != NULL;
	}
	return NULL;
}

static struct error *list_runs(struct image *piece, struct placed_runs *runs)
{
	for (uint64_t at = 0, size; at < piece->size; at += size)
		if (sparse_run(piece, at, &size) != SPARSE_SKIP)
			TRY(placed_add(runs, at, (struct image_extent){ piece, at, size }));
	return NULL;
}

struct error *pieces_join(struct firmware *firmware, struct member *member)
{
	AUTO(vec_free) struct placed_runs runs = { 0 };
	uint64_t size = member->image->size;

	TRY(list_runs(member->image, &runs));
	vec_each(piece, &member->pieces) {
		TRY(list_runs((*piece)->image, &runs));
		size = MAX(size, (*piece)->image->size);
		member->stored_end = MAX(member->stored_end, (*piece)->stored_end);
	}
	TRY(placed_open(member->path, &runs, size, &member->image));
	return firmware_keep(firmware, member->image);
}
