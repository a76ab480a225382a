/* One step of the window, written once for every vector width.
 *
 * The including file defines BYTES, BACKEND and NAME, includes vectors.h, and defines:
 *     mask16, greater(a, b)       signed comparison of 16-bit lanes
 *     add_if(m, a, b), sub_if     a + b or a - b where m holds, else a
 *     minimum(a, b)               unsigned
 *     products(a, b)              the two 16-bit products of each 32-bit lane, added
 *     fused(a, b, c)              a b + c
 *     tally(counts, x, y)         counts + (x < y) + 2^32 (x <= y)
 */

/* Up to this size the change of s in one step fits 16 signed bits. */
#define NARROW_SIZE 4000
/* Single-precision sums are moved to double precision after this many rows. */
#define ROWS_PER_SUM 16

typedef struct {
    f64v x[4];
    i32v s[2];
    u16v at_least, above;
} row;

INLINE u32v down_one(u32v low, u32v high) { return SHUFFLE32(low, high, IOTA32 + 1); }
INLINE u32v up_by(u32v a, unsigned lanes) { return SHUFFLE32((u32v){0}, a, IOTA32 + (HALF - lanes)); }
INLINE u16v splat(int value) { return (u16v){0} + (uint16_t)value; }
INLINE i32v low_half(u16v a) { return (i32v)((u32v)a & 0xffff); }
INLINE i32v high_half(u16v a) { return (i32v)((u32v)a >> 16); }

INLINE void shift_down(row *r) {
    f64v nan = (f64v){0} + (double)NAN;
    for (int i = 0; i < 4; i++) r->x[i] = SHUFFLE64(r->x[i], i < 3 ? r->x[i + 1] : nan, IOTA64 + 1);
    r->s[0] = (i32v)down_one((u32v)r->s[0], (u32v)r->s[1]);
    r->s[1] = (i32v)down_one((u32v)r->s[1], (u32v){0});
    r->at_least = (u16v)down_one((u32v)r->at_least, (u32v)r->at_least >> 16);
    r->above = (u16v)down_one((u32v)r->above, (u32v)r->above >> 16);
}

/* Fills an empty slot. Whole vectors are stored, as loading one soon after a narrower store stalls the CPU. */
INLINE void fill(row *r, unsigned chunk, double x, int s, int at_least, int above) {
    const u64v wide = (u64v)(IOTA64 == chunk % (HALF / 2));
    const u32v lane = (u32v)(IOTA32 == chunk % HALF);
    const unsigned shift = chunk < HALF ? 0 : 16;
    f64v *xs = &r->x[chunk / (HALF / 2)];
    *xs = (f64v)(((u64v)*xs & ~wide) | ((u64v)(x - (f64v){0}) & wide));
    r->s[chunk / HALF] |= (i32v)lane & s;
    r->at_least |= (u16v)(lane & (unsigned)at_least << shift);
    r->above |= (u16v)(lane & (unsigned)above << shift);
}

/* For each chunk, 1 + twice the count over all earlier chunks. */
INLINE u16v odd_counters(u32v counts, int *total) {
    u32v sums = counts + up_by(counts, 1);
    sums += up_by(sums, 2);
    if (HALF > 4) sums += up_by(sums, 4);
    if (HALF > 8) sums += up_by(sums, 8);
    sums += SHUFFLE32(sums, sums, (u32v){0} + (HALF - 1)) << 16;
    *total = (int)(sums[HALF - 1] >> 16);
    return (u16v)(sums - counts) * 2 + 1;
}

INLINE double lane_sum(f32v a) {
    if (HALF > 8) a += (f32v)up_by((u32v)a, 8);
    if (HALF > 4) a += (f32v)up_by((u32v)a, 4);
    a += (f32v)up_by((u32v)a, 2);
    return (double)a[HALF - 1] + (double)a[HALF - 2];
}

/* s_j is a sum over the evaluation points e of the window: 1 + 2 #{i < j: x_i <= e} if x_j <= e, and the
 * same with <. So the new value y adds those two terms, and the old value z takes away its own two and its
 * share 2 min(v_z, v_j) as an earlier value. Comparisons with y and z are made on the old ranks. */
INLINE void step(cpm_window *w, double y, const int wide) {
    const int rows = w->rows, full = w->n == w->size, n = w->n + !full;
    row *const first = (row *)w->data, *const end = first + rows;
    if (!full) cpm_window_resize(w, n);

    row *r = first + w->head;
    const double z = r->x[0][0];
    const int z_at_least = r->at_least[0], z_above = r->above[0];
    shift_down(r);
    w->head = w->head + 1 == rows ? 0 : w->head + 1;

    const u16v one = splat(1), two = splat(2), z_v = splat(z_at_least + z_above);
    const u16v z_lt_rank = splat(full ? z_at_least : INT16_MAX), z_le_rank = splat(full ? z_above : INT16_MAX);
    const f64v ys = y - (f64v){0};
    u64v tallies[4] = {{0}, {0}, {0}, {0}};
    u16v z_lt = {0}, z_le = {0};
    for (r = first; r < end; r++) {
        for (int i = 0; i < 4; i++) tallies[i] = tally(tallies[i], r->x[i], ys);
        z_lt = add_if(greater(r->at_least, z_lt_rank), z_lt, one);
        z_le = add_if(greater(r->at_least, z_le_rank), z_le, one);
    }
    const u32v front = (u32v)(tallies[0] + (tallies[2] << 16)), back = (u32v)(tallies[1] + (tallies[3] << 16));
    int below, equal_or_below, unused;
    u16v y_lt = odd_counters(SHUFFLE32(front, back, IOTA32 * 2), &below);
    u16v y_le = odd_counters(SHUFFLE32(front, back, IOTA32 * 2 + 1), &equal_or_below);
    z_lt = odd_counters((u32v)z_lt, &unused);
    z_le = odd_counters((u32v)z_le, &unused);
    const u16v y_lt_rank = splat(n - 1 - below + (z >= y)), y_le_rank = splat(n - 1 - equal_or_below + (z > y));

    /* 2 n (n - 1) Wbar = sum_j (s_j - 2 t_j) H(n - j) - s_j H(j - 1), plus a multiple of Q. */
    const int empty = w->size - n, back_chunks = empty ? (empty + rows - 1) / rows : 0;
    const float *by_age = w->weights + 2 * LANES, *const weights_end = w->weights + 3 * LANES * rows;
    const float *by_slot = w->weights + 3 * LANES * (back_chunks * rows - empty) + LANES - back_chunks;
    const u16v ns = splat(n);
    const i32v square = (i32v){0} + n * n;
    double sum = 0;
    r = first + w->head;
    for (int left = rows; left > 0; left -= ROWS_PER_SUM) {
        f32v gains[2] = {{0}, {0}}, losses[2] = {{0}, {0}};
        for (int count = left < ROWS_PER_SUM ? left : ROWS_PER_SUM; count > 0; count--) {
            u16v at_least = r->at_least, above = r->above;
            const mask16 lt_y = greater(at_least, y_lt_rank), le_y = greater(at_least, y_le_rank);
            const mask16 lt_z = greater(at_least, z_lt_rank), le_z = greater(at_least, z_le_rank);
            const u16v shared = minimum(at_least + above, z_v), none = {0};
            i32v s[2] = {r->s[0], r->s[1]};
            if (wide) {
                const u16v terms[4] = {add_if(lt_y, none, y_lt), add_if(le_y, none, y_le),
                                       add_if(lt_z, none, z_lt), add_if(le_z, none, z_le)};
                s[0] += low_half(terms[0]) + low_half(terms[1]) - low_half(terms[2]) - low_half(terms[3]);
                s[1] += high_half(terms[0]) + high_half(terms[1]) - high_half(terms[2]) - high_half(terms[3]);
                s[0] -= 2 * low_half(shared);
                s[1] -= 2 * high_half(shared);
            } else {
                u16v loss = add_if(le_z, add_if(lt_z, shared + shared, z_lt), z_le);
                loss = sub_if(le_y, sub_if(lt_y, loss, y_lt), y_le);
                s[0] -= products(loss, (u16v)((u32v){0} + 1));
                s[1] -= (i32v)loss >> 16;
            }
            y_lt = add_if(lt_y, y_lt, two);
            y_le = add_if(le_y, y_le, two);
            z_lt = add_if(lt_z, z_lt, two);
            z_le = add_if(le_z, z_le, two);
            r->at_least = at_least = sub_if(le_z, add_if(le_y, at_least, one), one);
            r->above = above = sub_if(lt_z, add_if(lt_y, above, one), one);

            const u16v lower = ns - at_least, upper = ns - above;
            const i32v low_product = products((u16v)low_half(lower), upper);
            const i32v t[2] = {square - low_product, square + low_product - products(lower, upper)};
            for (int i = 0; i < 2; i++) {
                r->s[i] = s[i];
                gains[i] = fused(TO_FLOAT(s[i] - 2 * t[i]), *(const f32u *)(by_age + i * HALF), gains[i]);
                losses[i] = fused(TO_FLOAT(s[i]), *(const f32u *)(by_slot + i * HALF), losses[i]);
            }
            by_age += 3 * LANES;
            by_slot += weights_end - by_slot <= 3 * LANES ? 1 - 3 * LANES * (rows - 1) : 3 * LANES;
            if (++r == end) r = first;
        }
        sum += lane_sum((gains[0] - losses[0]) + (gains[1] - losses[1]));
    }

    const int up_to = equal_or_below + 1, t = n * n - below * up_to, s = 2 * t - (2 * n - below - up_to);
    const int newest = w->head + w->last_row;
    fill(first + (newest < rows ? newest : newest - rows), w->last_chunk, y, s, n - below, n - up_to);

    const int64_t joined = up_to - below, left = z_at_least - z_above;
    w->cubes += 3 * joined * (joined - 1) + 1 - (full ? 3 * left * (left - 1) + 1 : 0);
    w->below = below;
    w->up_to = up_to;
    sum += 2.0 * t * cpm_weight_centre(w->size) - s * cpm_harmonic[n - 1];
    w->estimate = (sum + cpm_window_total(w) * w->offset) * w->scale;
}

static void push(cpm_window *w, double x) {
    if (w->size <= NARROW_SIZE) step(w, x, 0);
    else step(w, x, 1);
}

/* s and t of one row as doubles, in chunk order. */
INLINE void widen(const row *r, int n, f64v s[4], f64v t[4]) {
    const u16v lower = splat(n) - r->at_least, upper = splat(n) - r->above;
    const i32v low_product = products((u16v)low_half(lower), upper);
    const i32v whole[2] = {n * n - low_product, n * n + low_product - products(lower, upper)};
    for (int i = 0; i < 4; i++) {
        s[i] = __builtin_convertvector(((const i32h *)r->s)[i], f64v);
        t[i] = __builtin_convertvector(((const i32h *)whole)[i], f64v);
    }
}

static int wmax_may_reach(const cpm_window *w, double limit) {
    const row *const first = (const row *)w->data, *const end = first + w->rows, *r;
    f64v S[4] = {{0}, {0}, {0}, {0}}, T[4] = {{0}, {0}, {0}, {0}}, c[4], s[4], t[4];
    for (r = first; r < end; r++) {
        widen(r, w->n, s, t);
        for (int i = 0; i < 4; i++) S[i] += s[i], T[i] += t[i];
    }
    double earlier_s = 0, earlier_t = 0;
    for (int chunk = 0; chunk < LANES; chunk++) {
        double *chunk_s = (double *)S + chunk, *chunk_t = (double *)T + chunk, own_s = *chunk_s, own_t = *chunk_t;
        *chunk_s = earlier_s, earlier_s += own_s;
        *chunk_t = earlier_t, earlier_t += own_t;
        ((double *)c)[chunk] = chunk * w->rows - (w->size - w->n);
    }
    const double n = w->n, linear = 2 / n, square = cpm_window_total(w) / (n * n), scaled = 2 * (limit - 1e-6);
    i64v reached = {0};
    r = first + w->head;
    for (int left = w->rows; left > 0; left--) {
        widen(r, w->n, s, t);
        for (int i = 0; i < 4; i++) {
            S[i] += s[i], T[i] += t[i], c[i] += 1;
            const f64v sizes = c[i] * (n - c[i]);
            reached |= (sizes > 0) & (S[i] + c[i] * (c[i] * square - linear * T[i]) > scaled * sizes);
        }
        if (++r == end) r = first;
    }
    int64_t any = 0;
    for (int lane = 0; lane < HALF / 2; lane++) any |= reached[lane];
    return any != 0;
}

INLINE f32v flag_gaps(const float *counts, int c, f32v splits, float share) {
    return fused(splits, -share - (f32v){0}, *(const f32u *)(counts + c) - counts[0]);
}

INLINE f32v add_flag_terms(f32v sum, f32v gaps, int n, int c) {
    const f32v weights = *(const f32v *)(cpm_inverse + c) + *(const f32u *)(cpm_inverse_backwards + CPM_MAX_WINDOW - n + c);
    return fused(gaps * gaps, weights, sum);
}

static double flags_sum(const float *counts, int n, float share) {
    f32v even = {0}, odd = {0}, splits = TO_FLOAT((i32v)IOTA32);
    int c = 0;
    for (; c + 2 * HALF <= n; c += 2 * HALF, splits += 2 * HALF) {
        even = add_flag_terms(even, flag_gaps(counts, c, splits, share), n, c);
        odd = add_flag_terms(odd, flag_gaps(counts, c + HALF, splits + HALF, share), n, c + HALF);
    }
    for (; c < n; c += HALF, splits += HALF)
        even = add_flag_terms(even, (f32v)((i32v)flag_gaps(counts, c, splits, share) & ((i32v)IOTA32 < n - c)), n, c);
    return lane_sum(even + odd);
}

static double squared_gaps(const double *y, int count, int lag) {
    enum { PARTS = 16, WIDTH = HALF / 2 };
    f64v parts[PARTS / WIDTH] = {{0}};
    double sum = 0;
    int i = lag;
    for (; i + PARTS <= count; i += PARTS)
        for (int j = 0; j < PARTS / WIDTH; j++) {
            const f64v gap = *(const f64u *)(y + i + j * WIDTH) - *(const f64u *)(y + i + j * WIDTH - lag);
            parts[j] += gap * gap;
        }
    if (i < count && count - lag >= PARTS) {
        /* The last few terms, from a vector that overlaps those already summed. */
        for (int j = 0; j < PARTS / WIDTH; j++) {
            const int at = count - PARTS + j * WIDTH;
            f64v gap = *(const f64u *)(y + at) - *(const f64u *)(y + at - lag);
            gap = (f64v)((i64v)gap & ((i - 1 - at - (i64v)IOTA64) >> 63));
            parts[j] += gap * gap;
        }
        i = count;
    }
    for (; i < count; i++) sum += (y[i] - y[i - lag]) * (y[i] - y[i - lag]);
    for (int half = PARTS / WIDTH / 2; half > 0; half /= 2)
        for (int j = 0; j < half; j++) parts[j] += parts[j + half];
    for (unsigned half = WIDTH / 2; half > 0; half /= 2) parts[0] += SHUFFLE64(parts[0], parts[0], IOTA64 + half);
    return sum + parts[0][0];
}

const cpm_backend BACKEND = {NAME, LANES, push, wmax_may_reach, flags_sum, squared_gaps};
