/* The vector operations that generated C calls. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "This code relies on IEEE arithmetic. Compile it without -ffast-math."
#endif

/* A value of type `lanes` holds one number for each of LANES rows. GCC and Clang give it vector registers.
   With any other compiler, or with HEDGEPOINT_SCALAR defined, it is a double and the code is plain C99. */
#if !defined(__GNUC__) || defined(HEDGEPOINT_SCALAR)
#define LANES 1
#elif defined(__AVX512F__) && defined(__AVX512DQ__)
#define LANES 8
#include <immintrin.h>
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif

#if LANES == 1
typedef double lanes;
typedef uint64_t lane_bits;
#define LANE(value, l) (value)
#else
typedef double lanes __attribute__((vector_size(8 * LANES)));
typedef uint64_t lane_bits __attribute__((vector_size(8 * LANES)));
#define LANE(value, l) (value)[l]
#endif
#ifdef __GNUC__
#define LANE_INLINE static inline __attribute__((always_inline, unused))
#else
#define LANE_INLINE static inline
#endif
#if defined(__GNUC__) && __GNUC__ >= 8
#define UNROLLED _Pragma("GCC unroll 16")
#else
#define UNROLLED
#endif
#define EACH_LANE UNROLLED for (int l = 0; l < LANES; l++)
/* Declares an array at the start of the `unused` memory. */
#define ARRAY(type, name, length) type *restrict const name = (type *)unused; unused += (length)

/* all(c) is c in every row, where(m, a, b) is m ? a : b in each, and masked(m, a) is m ? a : 0. */
LANE_INLINE lanes all(double number) { const lanes zero = {0}; return number - zero; }
LANE_INLINE lane_bits bits_of(lanes value) { lane_bits bits; memcpy(&bits, &value, sizeof bits); return bits; }
LANE_INLINE lanes from_bits(lane_bits bits) { lanes value; memcpy(&value, &bits, sizeof bits); return value; }

#if LANES == 8
typedef __mmask8 lane_mask;
#define COMPARE(a, b, operator, code) _mm512_cmp_pd_mask(a, b, code)
#define NOT(mask) ((lane_mask)~(mask))
LANE_INLINE lanes where(lane_mask mask, lanes a, lanes b) { return _mm512_mask_blend_pd(mask, b, a); }
LANE_INLINE lanes masked(lane_mask mask, lanes a) { return _mm512_maskz_mov_pd(mask, a); }
LANE_INLINE int any_lane(lane_mask mask) { return mask != 0; }
#elif LANES == 1
typedef int lane_mask;
#define COMPARE(a, b, operator, code) ((a) operator (b))
#define NOT(mask) (!(mask))
LANE_INLINE lanes where(lane_mask mask, lanes a, lanes b) { return mask ? a : b; }
LANE_INLINE lanes masked(lane_mask mask, lanes a) { return mask ? a : 0; }
LANE_INLINE int any_lane(lane_mask mask) { return mask; }
#else
typedef lane_bits lane_mask;
#define COMPARE(a, b, operator, code) ((lane_mask)((a) operator (b)))
#define NOT(mask) (~(mask))
LANE_INLINE lanes masked(lane_mask mask, lanes a) { return from_bits(mask & bits_of(a)); }
#if LANES == 4
/* GCC and Clang share these built-ins. Their header would add a third of a second to each compilation. */
LANE_INLINE lanes where(lane_mask mask, lanes a, lanes b) { return __builtin_ia32_blendvpd256(b, a, from_bits(mask)); }
LANE_INLINE int any_lane(lane_mask mask) { return __builtin_ia32_movmskpd256(from_bits(mask)); }
#else
LANE_INLINE lanes where(lane_mask mask, lanes a, lanes b)
{
    return from_bits((mask & bits_of(a)) | (~mask & bits_of(b)));
}
LANE_INLINE int any_lane(lane_mask mask) { uint64_t any = 0; EACH_LANE any |= mask[l]; return any != 0; }
#endif
#endif

LANE_INLINE lane_mask less(lanes a, lanes b) { return COMPARE(a, b, <, _CMP_LT_OQ); }
LANE_INLINE lane_mask at_most(lanes a, lanes b) { return COMPARE(a, b, <=, _CMP_LE_OQ); }
LANE_INLINE lane_mask equal(lanes a, lanes b) { return COMPARE(a, b, ==, _CMP_EQ_OQ); }

/* A NaN in `a` comes through. */
#if LANES == 8
LANE_INLINE lanes larger(lanes a, lanes b) { return _mm512_max_pd(b, a); }
LANE_INLINE lanes smaller(lanes a, lanes b) { return _mm512_min_pd(b, a); }
#elif LANES == 4
LANE_INLINE lanes larger(lanes a, lanes b) { return __builtin_ia32_maxpd256(b, a); }
LANE_INLINE lanes smaller(lanes a, lanes b) { return __builtin_ia32_minpd256(b, a); }
#else
LANE_INLINE lanes larger(lanes a, lanes b) { return where(less(a, b), b, a); }
LANE_INLINE lanes smaller(lanes a, lanes b) { return where(less(b, a), b, a); }
#endif

LANE_INLINE lanes magnitude(lanes a) { return from_bits(bits_of(a) & ~bits_of(all(-0.0))); }
LANE_INLINE lanes finite_or_zero(lanes a) { return masked(less(magnitude(a), all(INFINITY)), a); }
LANE_INLINE lanes square(lanes a) { return a * a; }

LANE_INLINE lanes integer_power(lanes base, int exponent)
{
    lanes power = all(1);
    for (; exponent; exponent /= 2, base *= base)
        if (exponent % 2) power *= base;
    return power;
}

/* A function of libm, on each row. */
LANE_INLINE lanes by_lane(double (*function)(double), lanes a)
{
#if LANES == 4
    if (function == sqrt) return __builtin_ia32_sqrtpd256(a);
    if (function == floor) return __builtin_ia32_roundpd256(a, 9);
#elif LANES == 8
    if (function == sqrt) return _mm512_sqrt_pd(a);
    if (function == floor) return _mm512_roundscale_pd(a, 9);
#endif
    EACH_LANE LANE(a, l) = function(LANE(a, l));
    return a;
}

LANE_INLINE lanes by_lane_2(double (*function)(double, double), lanes a, lanes b)
{
    EACH_LANE LANE(a, l) = function(LANE(a, l), LANE(b, l));
    return a;
}

/* The largest count of any row, and at least 1. */
LANE_INLINE ptrdiff_t longest(lanes counts)
{
    double most = 1;
    EACH_LANE if (LANE(counts, l) > most) most = LANE(counts, l);
    return (ptrdiff_t)most;
}

/* 2^n·value, for a whole n between −1100 and 1100. */
LANE_INLINE lanes scaled(lanes value, lanes n)
{
#if LANES == 8
    return _mm512_scalef_pd(value, n);
#else
    /* Added to 2^52, a whole number lands in the low bits. Two factors, so that each is a normal number. */
    const lanes offset = all(0x1p52 + 1023), first = n * 0.5 + offset, second = (n - (first - offset)) + offset;
    return value * from_bits(bits_of(first) << 52) * from_bits(bits_of(second) << 52);
#endif
}

/* A NaN becomes 0. */
LANE_INLINE lanes clamped(lanes index, ptrdiff_t count) { return smaller(larger(all(0), index), all((double)(count - 1))); }

#if LANES == 4
typedef int lane_places __attribute__((vector_size(16)));
LANE_INLINE lane_places places_of(lanes index) { return __builtin_ia32_cvttpd2dq256(index); }
#else
typedef lanes lane_places;
LANE_INLINE lane_places places_of(lanes index) { return index; }
#endif

/* array[index] in each row, with the index clamped. */
LANE_INLINE lanes take(const lanes *array, ptrdiff_t count, lanes index)
{
    index = clamped(index, count);
#if LANES == 8
    const __m512i rows = _mm512_slli_epi64(_mm512_cvttpd_epi64(index), 3);
    return _mm512_i64gather_pd(_mm512_add_epi64(rows, _mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0)), array, 8);
#elif LANES == 4
    const lane_places at = places_of(index);
    return (lanes){array[at[0]][0], array[at[1]][1], array[at[2]][2], array[at[3]][3]};
#else
    EACH_LANE LANE(index, l) = LANE(array[(ptrdiff_t)LANE(index, l)], l);
    return index;
#endif
}

/* A short array that all rows share, laid out so that two registers hold it. */
typedef struct { int usable; double entries[16]; } short_table;

LANE_INLINE short_table tabulated(const lanes *array, ptrdiff_t count, int shared)
{
    short_table table = {shared && count <= 16, {0}};
    for (ptrdiff_t place = 0; table.usable && place < count; place++) table.entries[place] = LANE(array[place], 0);
    return table;
}

LANE_INLINE lanes look_up(const short_table *table, const lanes *array, ptrdiff_t count, lanes index)
{
#if LANES == 8
    if (table->usable) {
        const __m512i places = _mm512_cvttpd_epi64(clamped(index, count));
        return _mm512_permutex2var_pd(_mm512_loadu_pd(table->entries), places, _mm512_loadu_pd(table->entries + 8));
    }
#endif
    (void)table;
    return take(array, count, index);
}

/* array[index] for an index that all rows share, or `fill` if it is out of range. */
LANE_INLINE lanes take_shared(const lanes *array, ptrdiff_t count, ptrdiff_t index, double fill)
{
    return index >= 0 && index < count ? array[index] : all(fill);
}

/* array[index] += value in each row, with the index clamped. */
LANE_INLINE void put(lanes *array, ptrdiff_t count, lanes index, lanes value)
{
    const lane_places at = places_of(clamped(index, count));
    EACH_LANE LANE(array[(ptrdiff_t)LANE(at, l)], l) += LANE(value, l);
}

LANE_INLINE void put_shared(lanes *array, ptrdiff_t count, ptrdiff_t index, lanes value)
{
    if (index >= 0 && index < count) array[index] += value;
}

/* One input or output of a batch: entry i of row r is data[r·row_step + i·item_step]. A null output is skipped. */
typedef struct { double *data; ptrdiff_t row_step, item_step; } column;

/* Lanes past the last row repeat it, so that every row meets the same instructions. */
LANE_INLINE lanes load(column from, ptrdiff_t item, ptrdiff_t row, ptrdiff_t rows)
{
    const double *first = from.data + row * from.row_step + item * from.item_step;
    lanes value = all(*first);
    if (from.row_step == 0) return value;
    if (rows - row < LANES) {
        for (int l = 1; l < LANES; l++) LANE(value, l) = first[(l < rows - row ? l : rows - row - 1) * from.row_step];
    } else if (from.row_step == 1) {
        memcpy(&value, first, sizeof value);
    } else {
#if LANES == 8
        const __m512i places = _mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0);
        const __m512i steps = _mm512_mullo_epi64(_mm512_set1_epi64(from.row_step), places);
        value = _mm512_i64gather_pd(steps, first, 8);
#else
        EACH_LANE LANE(value, l) = first[l * from.row_step];
#endif
    }
    return value;
}

LANE_INLINE void store(column to, ptrdiff_t item, ptrdiff_t row, ptrdiff_t rows, lanes value)
{
    if (!to.data) return;
    double *first = to.data + row * to.row_step + item * to.item_step;
    value += 0.0; /* −0 becomes 0 */
    if (to.row_step == 1 && rows - row >= LANES) memcpy(first, &value, sizeof value);
    else for (int l = 0; l < LANES && l < rows - row; l++) first[l * to.row_step] = LANE(value, l);
}
