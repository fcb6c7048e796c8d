#include "pager/base/crc32c.h"

#include <pthread.h>

#include "pager/base/bytes.h"

#if defined(__x86_64__)
#include <cpuid.h>
#include <nmmintrin.h>
#define HARDWARE __attribute__((target("sse4.2")))

static bool has_instructions(void)
{
    unsigned a, b, c, d;
    return __get_cpuid(1, &a, &b, &c, &d) && (c & bit_SSE4_2);
}

HARDWARE static inline uint32_t step8(uint32_t state, uint8_t byte)
{
    return _mm_crc32_u8(state, byte);
}

HARDWARE static inline uint64_t step64(uint64_t state, uint64_t word)
{
    return _mm_crc32_u64(state, word);
}
#elif defined(__aarch64__) && defined(__linux__)
#include <sys/auxv.h>
#ifdef __clang__
#define HARDWARE __attribute__((target("crc")))
#else
#define HARDWARE __attribute__((target("+crc")))
#endif

static bool has_instructions(void)
{
    return (getauxval(AT_HWCAP) & HWCAP_CRC32) != 0;
}

HARDWARE static inline uint32_t step8(uint32_t state, uint8_t byte)
{
    __asm__("crc32cb %w0, %w0, %w1" : "+r"(state) : "r"(byte));
    return state;
}

HARDWARE static inline uint64_t step64(uint64_t state, uint64_t word)
{
    __asm__("crc32cx %w0, %w0, %x1" : "+r"(state) : "r"(word));
    return state;
}
#endif

static const uint32_t POLYNOMIAL = 0x82f63b78;

/* slices[n][b]: the state after byte b and n zero bytes. */
static uint32_t slices[8][256];
static uint32_t (*advance)(uint32_t state, const uint8_t *at, size_t size);
static pthread_once_t chosen = PTHREAD_ONCE_INIT;
static pthread_once_t sliced = PTHREAD_ONCE_INIT;

static void make_slices(void)
{
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t state = byte;
        for (unsigned bit = 0; bit < 64; bit++) {
            state = state >> 1 ^ (state & 1 ? POLYNOMIAL : 0);
            if (bit % 8 == 7)
                slices[bit / 8][byte] = state;
        }
    }
}

static uint32_t advance_portable(uint32_t state, const uint8_t *at, size_t size)
{
    pthread_once(&sliced, make_slices);
    for (; size >= 8; at += 8, size -= 8) {
        const uint32_t low = load32(at) ^ state;
        state = slices[7][low & 255] ^ slices[6][low >> 8 & 255] ^ slices[5][low >> 16 & 255] ^
                slices[4][low >> 24] ^ slices[3][at[4]] ^ slices[2][at[5]] ^ slices[1][at[6]] ^
                slices[0][at[7]];
    }
    for (; size > 0; at++, size--)
        state = slices[0][(state ^ *at) & 255] ^ state >> 8;
    return state;
}

#ifdef HARDWARE
/* A CRC instruction takes three cycles, and some processors start two in a cycle, so a page is
 * summed as six independent lanes. A CRC is linear, so the lanes are joined by advancing each one's
 * state over a lane of zeros, by table, and adding the next. */
enum { LANES = 6 };
static const size_t LANE_BYTES = 680;
static uint32_t carries[4][256];

HARDWARE static void make_carries(void)
{
    for (unsigned bit = 0; bit < 32; bit++) {
        uint64_t state = (uint64_t)1 << bit;
        for (size_t offset = 0; offset < LANE_BYTES; offset += 8)
            state = step64(state, 0);
        uint32_t *table = carries[bit / 8];
        const unsigned top = 1u << bit % 8;
        for (unsigned below = 0; below < top; below++)
            table[top | below] = table[below] ^ (uint32_t)state;
    }
}

static uint64_t carry(uint64_t state)
{
    return carries[0][state & 255] ^ carries[1][state >> 8 & 255] ^ carries[2][state >> 16 & 255] ^
           carries[3][state >> 24 & 255];
}

HARDWARE static uint32_t advance_hardware(uint32_t state, const uint8_t *at, size_t size)
{
    uint64_t first = state;
    for (; size >= LANES * LANE_BYTES; at += LANES * LANE_BYTES, size -= LANES * LANE_BYTES) {
        uint64_t lanes[LANES] = {first};
        for (const uint8_t *word = at; word < at + LANE_BYTES; word += 8) {
#pragma GCC unroll 6
            for (size_t lane = 0; lane < LANES; lane++)
                lanes[lane] = step64(lanes[lane], load64(word + lane * LANE_BYTES));
        }
        first = lanes[0];
#pragma GCC unroll 6
        for (size_t lane = 1; lane < LANES; lane++)
            first = carry(first) ^ lanes[lane];
    }
    for (; size >= 8; at += 8, size -= 8)
        first = step64(first, load64(at));
    for (state = (uint32_t)first; size > 0; at++, size--)
        state = step8(state, *at);
    return state;
}
#endif

static void choose(void)
{
    advance = advance_portable;
#ifdef HARDWARE
    if (has_instructions()) {
        make_carries();
        advance = advance_hardware;
    }
#endif
}

uint32_t crc32c(uint32_t crc, const void *data, size_t size)
{
    pthread_once(&chosen, choose);
    return ~advance(~crc, data, size);
}

uint32_t crc32c_portable(uint32_t crc, const void *data, size_t size)
{
    return ~advance_portable(~crc, data, size);
}
