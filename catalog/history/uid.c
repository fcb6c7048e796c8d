#include "catalog/history/uid.h"

#include "pager/seed.h"

enum { ROUNDS = 4 };

/* A Feistel network, with the scrambler as its round function. */
struct uid_place uid_place(const uint8_t uid[BOUGH_UID_SIZE])
{
    struct uid_place place = {load64(uid), load64(uid + 8)};
    for (unsigned round = 1; round <= ROUNDS; round++)
        place = (struct uid_place){place.number, place.series ^ scramble(place.number + round)};
    return place;
}

static void uid_at(struct uid_place place, uint8_t uid[BOUGH_UID_SIZE])
{
    for (unsigned round = ROUNDS; round >= 1; round--)
        place = (struct uid_place){place.number ^ scramble(place.series + round), place.series};
    store64(uid, place.series);
    store64(uid + 8, place.number);
}

bool uid_follows(const uint8_t earlier[BOUGH_UID_SIZE], const uint8_t later[BOUGH_UID_SIZE])
{
    const struct uid_place first = uid_place(earlier);
    const struct uid_place second = uid_place(later);
    return first.series == second.series && first.number < second.number &&
           first.number + 1 == second.number;
}

/* An appliance may draw the same bytes at every boot, and so may its clones. The id then sets a
 * commit apart from those that its store has deleted or folded away, and the clock and the parent
 * from those of other stores. */
static int draw_anew(struct catalog *catalog, int64_t clock, const uint8_t parent[BOUGH_UID_SIZE],
                     uint8_t uid[BOUGH_UID_SIZE])
{
    const int rc = clock_random(&catalog->pager->clock, uid, BOUGH_UID_SIZE);
    uint64_t stirred = scramble((uint64_t)clock) + catalog->roots.last_commit;
    for (size_t at = 0; at < BOUGH_UID_SIZE && rc == BOUGH_OK; at += sizeof stirred) {
        stirred = scramble(stirred + load64(parent + at));
        store64(uid + at, load64(uid + at) ^ stirred);
    }
    return rc;
}

/* The handle never gives out a uid twice, even if its transaction was aborted. */
int uid_draw(struct catalog *catalog, int64_t clock, const uint8_t parent[BOUGH_UID_SIZE],
             uint8_t uid[BOUGH_UID_SIZE])
{
    struct last_drawn *last = &catalog->pager->last_drawn;
    if (catalog_packs(catalog) && last->commit > 0 && last->commit == catalog->roots.last_commit) {
        struct uid_place place = uid_place(last->uid);
        place.number++;
        uid_at(place, uid);
    } else {
        const int rc = draw_anew(catalog, clock, parent, uid);
        if (rc)
            return rc;
    }
    last->commit = catalog->roots.last_commit + 1;
    memcpy(last->uid, uid, BOUGH_UID_SIZE);
    return BOUGH_OK;
}
