/* Dense matrices and growing lists, in memory that is freed all at once. */
#include <math.h>
#include <setjmp.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

/* For the loops that take the time. At -O2, GCC leaves those of unknown length unvectorized. */
#if defined(__GNUC__) && !defined(__clang__)
#define HOT __attribute__((optimize("tree-vectorize", "vect-cost-model=dynamic"), noinline))
#else
#define HOT
#endif

#ifdef __GNUC__
#define MAYBE_UNUSED __attribute__((unused))
#else
#define MAYBE_UNUSED
#endif

#define INF INFINITY
#define ZERO 0.0
#define AT(m, row, column) (m).data[(row) * (m).width + (column)]

typedef ptrdiff_t whole;
typedef struct { double *data; whole height, width; } Matrix;

/* Pages are kept for reuse. If memory runs out, control jumps to `failed`. */
typedef struct page { struct page *next; size_t size; double data[]; } page;
typedef struct { page **link; size_t used; } mark;
typedef struct { page *first; mark now; jmp_buf failed; } arena;

static inline void *taken(arena *memory, size_t bytes)
{
    const size_t count = (bytes + sizeof(double) - 1) / sizeof(double);
    for (;;) {
        page *own = *memory->now.link;
        if (!own) {
            const size_t size = count > 32768 ? count : 32768;
            if (!(own = *memory->now.link = malloc(sizeof(page) + size * sizeof(double))))
                longjmp(memory->failed, 1);
            own->next = NULL, own->size = size;
        }
        if (memory->now.used + count <= own->size)
            return own->data + (memory->now.used += count) - count;
        memory->now = (mark){&own->next, 0};
    }
}

static inline void free_all(arena *memory)
{
    for (page *own = memory->first, *next; own; own = next)
        next = own->next, free(own);
}

#define LIST(name, type)                                                         \
    typedef struct { type *items; whole count, room; } name;                     \
    static inline void name##_append(arena *memory, name *list, type item)       \
    {                                                                            \
        if (list->count == list->room) {                                         \
            list->room = 2 * list->room + 8;                                     \
            type *items = taken(memory, (size_t)list->room * sizeof item);       \
            for (whole place = 0; place < list->count; place++)                  \
                items[place] = list->items[place];                               \
            list->items = items;                                                 \
        }                                                                        \
        list->items[list->count++] = item;                                       \
    }
LIST(list_of_int, whole)
LIST(list_of_Real, double)

static inline Matrix unset(arena *memory, whole height, whole width)
{
    return (Matrix){taken(memory, (size_t)(height * width) * sizeof(double)), height, width};
}

static inline Matrix zeros(arena *memory, whole height, whole width)
{
    const Matrix result = unset(memory, height, width);
    memset(result.data, 0, (size_t)(height * width) * sizeof(double));
    return result;
}

#define height_of(memory, m) ((m).height)
#define width_of(memory, m) ((m).width)
#define raised(memory, base, exponent) pow(base, exponent)
#define quotient(memory, top, bottom) ((double)(top) / (bottom))

static inline void add_multiple(double *restrict to, const double *restrict from, double factor, whole count)
{
    for (whole place = 0; factor != 0 && place < count; place++)
        to[place] += factor * from[place];
}

HOT static Matrix matrix_product(arena *memory, Matrix a, Matrix b)
{
    const Matrix result = zeros(memory, a.height, b.width);
    const whole n = b.width;
    for (whole i = 0; i < a.height; i++) {
        double *restrict to = &AT(result, i, 0);
        whole k = 0;
        for (; k + 4 <= a.width; k += 4) { /* four rows at a time, to load and store the result less often */
            const double *restrict f = &AT(a, i, k), *restrict from = &AT(b, k, 0);
            for (whole j = 0; j < n; j++)
                to[j] += f[0] * from[j] + f[1] * from[n + j] + f[2] * from[2 * n + j] + f[3] * from[3 * n + j];
        }
        for (; k < a.width; k++)
            add_multiple(to, &AT(b, k, 0), AT(a, i, k), n);
    }
    return result;
}

HOT static Matrix matrix_sum(arena *memory, Matrix a, Matrix b)
{
    const Matrix result = unset(memory, a.height, a.width);
    for (whole place = 0; place < a.height * a.width; place++)
        result.data[place] = a.data[place] + b.data[place];
    return result;
}

HOT static Matrix matrix_times(arena *memory, Matrix a, double factor)
{
    const Matrix result = unset(memory, a.height, a.width);
    for (whole place = 0; place < a.height * a.width; place++)
        result.data[place] = a.data[place] * factor;
    return result;
}

static inline Matrix block(arena *memory, Matrix m, list_of_int rows, list_of_int columns)
{
    const Matrix result = unset(memory, rows.count, columns.count);
    for (whole i = 0; i < rows.count; i++)
        for (whole j = 0; j < columns.count; j++)
            AT(result, i, j) = AT(m, rows.items[i], columns.items[j]);
    return result;
}

static inline void add_block(arena *memory, Matrix m, list_of_int rows, list_of_int columns, Matrix part)
{
    (void)memory;
    for (whole i = 0; i < rows.count; i++)
        for (whole j = 0; j < columns.count; j++)
            AT(m, rows.items[i], columns.items[j]) += AT(part, i, j);
}

static inline double sum_of(const double *values, whole count)
{
    double sum = 0;
    for (whole place = 0; place < count; place++)
        sum += values[place];
    return sum;
}

static inline Matrix row_sums(arena *memory, Matrix m)
{
    const Matrix result = unset(memory, m.height, 1);
    for (whole i = 0; i < m.height; i++)
        result.data[i] = sum_of(&AT(m, i, 0), m.width);
    return result;
}

static inline double total(arena *memory, Matrix m)
{
    (void)memory;
    return sum_of(m.data, m.height * m.width);
}

HOT static Matrix divided_by_row(arena *memory, Matrix m, Matrix divisors)
{
    const Matrix result = unset(memory, m.height, m.width);
    for (whole i = 0; i < m.height; i++)
        for (whole j = 0; j < m.width; j++)
            AT(result, i, j) = (AT(m, i, j) < 0 ? 0 : AT(m, i, j)) / divisors.data[i];
    return result;
}

static int compared(const void *first, const void *second)
{
    return (*(const double *)first > *(const double *)second) - (*(const double *)first < *(const double *)second);
}

/* In rising order. It sorts its argument too. */
static inline list_of_Real distinct(arena *memory, list_of_Real values)
{
    list_of_Real result = {0};
    qsort(values.items, (size_t)values.count, sizeof(double), compared);
    for (whole place = 0; place < values.count; place++)
        if (!place || values.items[place] > values.items[place - 1])
            list_of_Real_append(memory, &result, values.items[place]);
    return result;
}

/* The mean time in each column's state, from each row's, of a chain that also leaves at the rates in `leak`.
 * Each pivot is the sum of what leaves its state (Grassmann, Taksar and Heyman), so nothing is subtracted. */
HOT static Matrix occupation(arena *memory, Matrix rates, Matrix leak)
{
    const whole n = rates.height;
    const Matrix table = zeros(memory, n, 2 * n + 1), result = unset(memory, n, n);
    for (whole i = 0; i < n; i++) {
        memcpy(&AT(table, i, 0), &AT(rates, i, 0), (size_t)n * sizeof(double));
        AT(table, i, n) = leak.data[i], AT(table, i, n + 1 + i) = 1;
    }
    for (whole k = 0; k < n; k++) { /* only the n + 1 entries after the pivot are not yet 0 */
        double *row = &AT(table, k, k + 1);
        const double reciprocal = 1 / sum_of(row, n - k);
        for (whole j = 0; j <= n; j++)
            row[j] *= reciprocal;
        for (whole i = 0; i < n; i++)
            if (i != k)
                add_multiple(&AT(table, i, k + 1), row, AT(table, i, k), n + 1);
    }
    for (whole i = 0; i < n; i++)
        memcpy(&AT(result, i, 0), &AT(table, i, n + 1), (size_t)n * sizeof(double));
    return result;
}
