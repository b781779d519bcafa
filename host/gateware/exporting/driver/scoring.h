
/* floor(value * factor), with no rounding on the way: the fraction is taken 32 bits at a time. */
static inline int64_t ${name}_floor_times(double value, int64_t factor)
{
    uint64_t digits[4], carry = 0;
    int n;
    for (n = 0; n < 4; n++) {
        digits[n] = (uint64_t)value;
        value = (value - (double)digits[n]) * 4294967296.0;
    }
    for (n = 3; n > 0; n--)
        carry = (digits[n] * (uint64_t)factor + carry) >> 32;
    return (int64_t)(digits[0] * (uint64_t)factor + carry);
}

/* `window` is in words. */
static inline const char *${name}_scoring(const struct ${name}_settings *s, int64_t window, struct ${name}_values *v)
{
    const int64_t highest = ((int64_t)1 << ($SCORE_BITS - 1)) - 1, weights = 2 * window + s->bins;
    ${NAME}_NEED(${name}_within(s->bins, 2, ${NAME}_MAX_BINS_VALUE), "bins");
    ${NAME}_NEED(${name}_within(s->references, 1, ${NAME}_MAX_REFERENCES_VALUE), "references");
    v->bins = s->bins;
    v->references = s->references;
    v->score_scale = weights << $KL_FRACTION_BITS;
    v->threshold = highest;
    if (s->threshold * (double)v->score_scale < 2.0 * (double)highest)
        v->threshold = ${name}_min(${name}_floor_times(s->threshold * (1 << $KL_FRACTION_BITS), weights), highest);
    v->event_gap = s->event_gap == ${NAME}_USUAL ? window : ${name}_words(s, s->event_gap);
    return NULL;
}
