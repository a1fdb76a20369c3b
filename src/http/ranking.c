#include "ranking.h"

// Rows gather past those wanted, so that the cost of cutting back is spread over many.
enum { LEAST_SPARE_ROWS = 256 };

static int ascending(const void *a, const void *b)
{
    const Ranked *left = a;
    const Ranked *right = b;
    return left->key != right->key ? COMPARE(left->key, right->key)
                                   : text_compare_natural(left->name, right->name);
}

static int descending(const void *a, const void *b)
{
    return ascending(b, a);
}

static bool before(const Ranking *ranking, const Ranked *a, const Ranked *b)
{
    return (ranking->descending ? descending(a, b) : ascending(a, b)) < 0;
}

// Hoare's selection: puts the row that belongs at `place` there, with those that come before it to its left.
static void select_place(Ranking *ranking, ptrdiff_t place)
{
    Ranked *rows = ranking->kept.at;
    for (ptrdiff_t low = 0, high = (ptrdiff_t)ranking->kept.count - 1; low < high;) {
        uint64_t draw = text_hash(rows[low].name, (uint64_t)(high - low));
        Ranked pivot = rows[low + (ptrdiff_t)(draw % (uint64_t)(high - low + 1))];
        ptrdiff_t left = low;
        ptrdiff_t right = high;
        while (left <= right) {
            while (before(ranking, &rows[left], &pivot))
                left++;
            while (before(ranking, &pivot, &rows[right]))
                right--;
            if (left <= right) {
                Ranked moved = rows[left];
                rows[left++] = rows[right];
                rows[right--] = moved;
            }
        }
        low = right < place ? left : low;
        high = place < left ? right : high;
    }
}

static void cut_back(Ranking *ranking)
{
    size_t wanted = ranking->offset + ranking->limit;
    if (ranking->kept.count <= wanted)
        return;
    select_place(ranking, (ptrdiff_t)wanted - 1);
    ranking->kept.count = wanted;
    ranking->has_bar = true;
}

void ranking_add(Ranking *ranking, const Ranked *row)
{
    size_t wanted = ranking->offset + ranking->limit;
    if (!ranking->limit || (ranking->has_bar && !before(ranking, row, &ranking->kept.at[wanted - 1])))
        return;
    LIST_ADD(&ranking->kept, *row);
    if (ranking->kept.count >= wanted + MAX(wanted, LEAST_SPARE_ROWS))
        cut_back(ranking);
}

void ranking_finish(Ranking *ranking)
{
    cut_back(ranking);
    if (ranking->kept.count <= ranking->offset) {
        ranking->kept.count = 0;
        return;
    }
    select_place(ranking, (ptrdiff_t)ranking->offset);
    ranking->kept.count -= ranking->offset;
    memmove(ranking->kept.at, ranking->kept.at + ranking->offset, ranking->kept.count * sizeof(Ranked));
    SORT(ranking->kept.at, ranking->kept.count, ranking->descending ? descending : ascending);
}
