
/* round($OCTAVE * log2(value)). Each squaring gives one more bit, so it needs no maths library. */
static inline int64_t ${name}_log(double value)
{
    int64_t bits = 0;
    int n;
    for (; value >= 2; value /= 2)
        bits++;
    for (n = 1; n < 2 * $OCTAVE; n *= 2) {
        value *= value;
        bits = 2 * bits + (value >= 2);
        value /= value >= 2 ? 2 : 1;
    }
    return (bits + 1) / 2;
}

static inline const char *${name}_starts(const struct ${name}_settings *s, struct ${name}_values *v)
{
    struct ${name}_sync y;
    const char *refused = ${name}_sync_of(s, ${name}_round(s->period), &y);
    if (refused)
        return refused;
    v->last_step = v->step;
    v->places = ${name}_max(y.longest * ${NAME}_ONE_WORD / v->step, v->hops);
    v->holdoff_hops = ${name}_max(y.holdoff * ${NAME}_ONE_WORD / v->step, 1);
    v->early_hops = y.shortest * ${NAME}_ONE_WORD / v->step;
    v->lost_hops = ${name}_max(y.lost_after * ${NAME}_ONE_WORD / v->step, v->places);
    v->edge_falling = s->sync_falling != 0;
    v->edge_level = y.level;
    v->edge_hysteresis = y.hysteresis;
    v->edge_smoothing = y.smoothing;
    return NULL;
}

static inline const char *${name}_learning(const struct ${name}_settings *s, struct ${name}_values *v)
{
    size_t n;
    ${NAME}_NEED(${name}_within(s->memory, 2, $MOST_MEMORY) && !(s->memory & (s->memory - 1)), "memory");
    ${NAME}_NEED(${name}_within(s->warm_up, 2, $MOST_VISITS), "warm_up");
    ${NAME}_NEED(!s->learnt || (${NAME}_LEARNT_MASK_VALUE != 0 && v->places == ${NAME}_PLACES_VALUE), "learnt");
    ${NAME}_NEED(s->jitter >= 0 && s->jitter <= 2 * s->hop, "jitter");
    ${NAME}_NEED(s->noise_floor >= 0 && s->noise_floor <= $MOST_VALUE, "noise_floor");
    while (s->memory >> v->memory_shift > 1)
        v->memory_shift++;
    v->warm_up = s->warm_up;
    v->freeze = s->freeze != 0;
    v->learnt = s->learnt != 0;
    v->jitter = ${name}_round($WHOLE_JITTER * s->jitter / s->hop);
    v->least_spread = ${name}_max(${name}_round(s->noise_floor * (1 << $VALUE_FRACTION_BITS)), 1);
    ${NAME}_NEED(v->jitter <= $WHOLE_JITTER, "jitter");
    ${NAME}_NEED(v->least_spread <= $MOST_VALUE, "noise_floor");
    for (n = 0; n < sizeof s->limits / sizeof *s->limits; n++) {
        ${NAME}_NEED(s->limits[n] >= 1 && s->limits[n] <= $HIGHEST_LIMIT, "limits");
        v->limit[n] = ${name}_log(s->limits[n]);
    }
    return NULL;
}

static inline const char *${name}_detector(const struct ${name}_settings *s, struct ${name}_values *v)
{
    const int64_t ratios = (int64_t)1 << $RATIO_BITS, shortest = s->sync == ${NAME}_SYNC_TRACK ? $SHORTEST_TRACKED_HOP : 1;
    double period = s->period / s->decimate, ratio = s->threshold * (1 << $RATIO_FRACTION_BITS), gap = period * 9 / 8;
    const char *refused;
    ${NAME}_NEED(period >= $FEWEST_HOPS && period <= ${NAME}_MAX_PERIOD_VALUE, "period");
    ${NAME}_NEED(${name}_within(s->sync, ${NAME}_SYNC_FREE, ${NAME}_SYNC_TRACK), "sync");
    ${NAME}_NEED(s->hop > 0, "hop");
    v->hops = ${name}_hops_in(s->period, s->hop);
    ${NAME}_NEED(${name}_within(v->hops, $FEWEST_HOPS, $MOST_PLACES), "hop");
    if (s->hop >= s->decimate)
        v->hops = ${name}_min(v->hops, (int64_t)period);
    ${name}_cut(period, v);
    ${NAME}_NEED(${name}_within(v->step / ${NAME}_ONE_WORD, shortest, $LONGEST_HOP), "hop");
    v->places = v->hops;
    v->mode = s->sync;
    if ((s->sync == ${NAME}_SYNC_EDGE || s->sync == ${NAME}_SYNC_PIN) && (refused = ${name}_starts(s, v)))
        return refused;
    ${NAME}_NEED(v->places <= ${NAME}_MAX_HOPS_VALUE, "hop");
    v->floor_scale = ${name}_round(131072.0 / (double)v->hops);
    v->score_scale = (int64_t)${NAME}_SCORE_SCALE;
    v->threshold = ((ratio < (double)ratios ? (int64_t)ratio + 1 : ratios) << $REASON_BITS) - 1;
    v->event_gap = (int64_t)gap + (gap > (double)(int64_t)gap);
    if (s->event_gap != ${NAME}_USUAL)
        v->event_gap = ${name}_round((double)s->event_gap / s->decimate);
    return ${name}_learning(s, v);
}
