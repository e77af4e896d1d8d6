/* A scheme for besselrot-harness, to start yours from: Gauss-Legendre quadrature of the Bessel
 * functions themselves. Replace `integrate`; the rest speaks the protocol. It is C99 and POSIX, and
 * also compiles as C++.
 *
 *     cc -O2 scheme.c -o scheme -lm
 *     besselrot-harness score --command ./scheme --name mine --quick
 */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PI 3.14159265358979323846
#define MOST_FACTORS 8
/* The default of the one parameter: the most phase in a panel. */
#define RADIANS 4.0
/* A case of more nodes times values than this would take minutes. */
#define MOST_WORK 2e10

typedef struct {
    double *at;
    size_t count;
} List;

typedef struct {
    List k, spline, low_tail, high_tail, ell, r[MOST_FACTORS];
    double spline_sign, k_power, source_power, smooth, radians;
    size_t size; /* of the table */
} Case;

/* w(k) = k^(2+n) [P(k) exp(-k^2 sigma^2)]^p / (2 pi^2), for any k > 0. */
static double weight(const Case *c, double k) {
    size_t lo = 0, hi = c->k.count - 1;
    double p = 0;
    if (k < c->k.at[lo] || k > c->k.at[hi]) {
        int is_low = k < c->k.at[lo];
        List tail = is_low ? c->low_tail : c->high_tail;
        if (tail.count) p = tail.at[0] * pow(k / c->k.at[is_low ? lo : hi], tail.at[1]);
    } else {
        while (hi - lo > 1) {
            size_t middle = (lo + hi) / 2;
            if (c->k.at[middle] <= k) lo = middle; else hi = middle;
        }
        const double *a = c->spline.at + 4 * lo, d = log(k / c->k.at[lo]);
        p = a[0] + d * (a[1] + d * (a[2] + d * a[3]));
        if (c->spline_sign != 0) p = c->spline_sign * exp(p);
    }
    p *= exp(-k * k * c->smooth * c->smooth);
    return pow(k, 2 + c->k_power) * pow(p, c->source_power) / (2 * PI * PI);
}

/* j_ell(x): by recurrence up to the turning point, and past it by the fraction for j_n / j_(n-1). */
static double bessel(int ell, double x) {
    if (x == 0) return ell == 0;
    double j = sin(x) / x, below = cos(x) / x, ratio = 0;
    int turning = x < ell ? (int)x : ell;
    for (int n = 0; n < turning; n++) {
        double above = (2 * n + 1) / x * j - below;
        below = j, j = above;
    }
    if (turning == ell) return j;
    for (int n = ell + 5 + (int)sqrt(40 * x); n > turning; n--) {
        ratio = x / (2 * n + 1 - x * ratio);
        if (n <= ell) j *= ratio;
    }
    return j;
}

/* Adds w times the product of the Bessel functions at k to every value. `term` is spare room. */
static void add_node(const Case *c, double k, double w, double *values, double *term) {
    size_t filled = 1;
    term[0] = w;
    for (size_t f = c->ell.count; f-- > 0; filled *= c->r[f].count)
        for (size_t i = c->r[f].count; i-- > 0;) {
            double j = bessel((int)c->ell.at[f], k * c->r[f].at[i]);
            for (size_t n = 0; n < filled; n++) term[i * filled + n] = j * term[n];
        }
    for (size_t n = 0; n < filled; n++) values[n] += term[n];
}

/* Fills the table, flat in C order. It returns why it declines the case, or NULL. */
static const char *integrate(const Case *c, double *values) {
    static const double x[] = {0.1834346424956498, 0.5255324099163290, 0.7966664774136267, 0.9602898564975363};
    static const double dx[] = {0.3626837833783620, 0.3137066458778873, 0.2223810344533745, 0.1012285362903763};
    double lo = c->k.at[0], hi = c->k.at[c->k.count - 1], frequency = 0, orders = 0;
    for (size_t f = 0; f < c->ell.count; f++) {
        double most = 0;
        for (size_t i = 0; i < c->r[f].count; i++) most = fmax(most, c->r[f].at[i]);
        frequency += most, orders += c->ell.at[f];
    }
    if (c->high_tail.count && c->smooth == 0) return "the tail at high k has no end";
    /* The tails are followed until the integrand has fallen by 40 e-folds. */
    if (c->high_tail.count) hi = fmax(hi, 7 / c->smooth);
    if (c->low_tail.count) {
        double rate = 3 + c->k_power + c->source_power * c->low_tail.at[1] + orders;
        if (rate < 0.5) return "the tail at low k converges too slowly";
        lo = fmin(lo, 1 / (frequency + c->smooth)) * exp(-40 / rate);
    }
    if (!(c->radians > 0) || 8 * hi * frequency / c->radians * (c->size + orders) > MOST_WORK)
        return "too many oscillations";
    double *term = (double *)malloc(c->size * sizeof(double));
    /* A panel ends at each row, and is short in the phase and in ln k. */
    for (size_t row = 0; lo < hi;) {
        while (row < c->k.count && c->k.at[row] <= lo) row++;
        double step = fmin(c->radians / frequency, lo * fmin(0.1, 2 / (orders + 1)));
        double end = fmin(lo + step, row < c->k.count ? c->k.at[row] : hi), half = (end - lo) / 2;
        for (int i = 0; i < 8; i++) {
            double k = lo + half * (1 + (i < 4 ? -x[i] : x[i - 4]));
            add_node(c, k, half * dx[i % 4] * weight(c, k), values, term);
        }
        lo = end;
    }
    free(term);
    return NULL;
}

/* The harness writes no spaces, and no text that holds a quote, so a key is found by searching. */
static char *find(char *request, const char *key) {
    char quoted[64];
    snprintf(quoted, sizeof quoted, "\"%s\":", key);
    char *at = request ? strstr(request, quoted) : NULL;
    return at ? at + strlen(quoted) : NULL;
}

static double number(char *at, double otherwise) { return at ? strtod(at, NULL) : otherwise; }

/* The list whose bracket is at `at`. It is empty if there is none. */
static List list(char *at) {
    List found = {NULL, 0};
    if (at) found.at = (double *)malloc((strcspn(at, "]") / 2 + 1) * sizeof(double));
    while (at && *at != ']') found.at[found.count++] = strtod(at + 1, &at);
    return found;
}

static void answer(char *request) {
    Case c;
    c.k = list(find(request, "k")), c.spline = list(find(request, "spline"));
    c.low_tail = list(find(request, "low_tail")), c.high_tail = list(find(request, "high_tail"));
    c.ell = list(find(request, "ell"));
    c.spline_sign = number(find(request, "spline_sign"), 0);
    c.k_power = number(find(request, "k_power"), 0);
    c.source_power = number(find(request, "source_power"), 1);
    c.smooth = number(find(request, "smooth"), 0);
    c.radians = number(find(find(request, "parameters"), "radians"), RADIANS);
    c.size = 1;
    char *grid = find(request, "r");
    for (size_t f = 0; f < c.ell.count; f++) {
        grid = strchr(grid + 1, '[');
        c.r[f] = list(grid), c.size *= c.r[f].count;
    }

    double *values = (double *)calloc(c.size, sizeof(double));
    const char *declined = integrate(&c, values);
    if (declined) printf(",\"declined\":\"%s\"", declined);
    else
        for (size_t n = 0; n < c.size; n++)
            printf("%s%.17g%s", n ? "," : ",\"values\":[", values[n], n + 1 < c.size ? "" : "]");

    free(values), free(c.k.at), free(c.spline.at), free(c.low_tail.at), free(c.high_tail.at);
    for (size_t f = 0; f < c.ell.count; f++) free(c.r[f].at);
    free(c.ell.at);
}

int main(void) {
    char *request = NULL;
    size_t room = 0;
    while (getline(&request, &room, stdin) > 1) {
        printf("{\"keep_alive\":true,\"send_spline\":true,\"parameters\":{\"radians\":%g}", RADIANS);
        /* A request without the spline is asked again, with it. */
        if (find(request, "spline") && !find(request, "describe")) answer(request);
        puts("}");
        fflush(stdout);
    }
    free(request);
    return 0;
}
