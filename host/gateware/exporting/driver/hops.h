
#define ${NAME}_ONE_WORD ((int64_t)1 << $HOP_FRACTION_BITS)

static inline int64_t ${name}_hops_in(double length, double hop)
{
    double hops = length / hop + 0.5;
    return hops < (double)${NAME}_LONGEST ? ${name}_max((int64_t)hops, 1) : ${NAME}_LONGEST;
}

/* Cuts a period of `words` into v->hops, and returns it in fractions of a word. */
static inline int64_t ${name}_cut(double words, struct ${name}_values *v)
{
    double exact = words * (double)${NAME}_ONE_WORD;
    int64_t period = (int64_t)exact + (exact - (double)(int64_t)exact >= 0.5);
    v->step = period / v->hops;
    v->last_step = period - (v->hops - 1) * v->step;
    return period;
}
