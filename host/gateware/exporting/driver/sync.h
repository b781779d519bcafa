
struct ${name}_sync {
    int64_t holdoff, shortest, longest, lost_after, level, hysteresis, smoothing;
};

/* For an edge or a pin. `samples` is the usual distance between starts. */
static inline const char *${name}_sync_of(const struct ${name}_settings *s, int64_t samples, struct ${name}_sync *y)
{
    int64_t period = ${name}_words(s, samples), tolerance = ${name}_words(s, s->sync_tolerance);
    if (s->sync_tolerance == ${NAME}_USUAL)
        tolerance = period / $USUAL_TOLERANCE + 1;
    ${NAME}_NEED(${name}_within(tolerance, 0, period / 3), "sync_tolerance");
    y->holdoff = period * 3 / 5;
    y->shortest = period - tolerance;
    y->longest = period + tolerance;
    y->lost_after = y->longest + period / 2;
    y->level = 0;
    y->hysteresis = y->smoothing = 1;
    if (s->sync == ${NAME}_SYNC_EDGE) {
        ${NAME}_NEED(${name}_within(s->sync_level, $WORD_MIN, $WORD_END - 1), "sync_level");
        ${NAME}_NEED(s->sync_hysteresis >= 0, "sync_hysteresis");
        ${NAME}_NEED(${name}_within(${name}_words(s, s->sync_smoothing), 0, $MOST_SMOOTHING), "sync_smoothing");
        y->level = s->sync_level;
        y->hysteresis = ${name}_min(${name}_max(s->sync_hysteresis, 1), $WIDEST_DITHER);
        y->smoothing = ${name}_max(${name}_words(s, s->sync_smoothing), 1);
    }
    return NULL;
}
