
static inline const char *${name}_detector(const struct ${name}_settings *s, struct ${name}_values *v)
{
    const char *refused;
    v->period = ${name}_words(s, s->period);
    v->window = ${name}_words(s, s->window);
    ${NAME}_NEED(v->period >= 2, "period");
    ${NAME}_NEED(v->window <= v->period, "window");
    if (s->sync != ${NAME}_SYNC_FREE) {
#ifdef ${NAME}_SYNC_HOLDOFF
        struct ${name}_sync y;
        int64_t rest;
        ${NAME}_NEED(s->sync == ${NAME}_SYNC_EDGE || s->sync == ${NAME}_SYNC_PIN, "sync");
        if ((refused = ${name}_sync_of(s, s->period, &y)))
            return refused;
        v->period = y.shortest;
        v->window = ${name}_min(v->window, v->period);
        v->front_end |= s->sync == ${NAME}_SYNC_EDGE ? ${NAME}_FRONT_END_SYNC_EDGE_BIT : ${NAME}_FRONT_END_SYNC_PIN_BIT;
        v->front_end |= s->sync_falling ? ${NAME}_FRONT_END_SYNC_FALLING_BIT : 0;
        v->sync_holdoff = y.holdoff;
        v->sync_longest = y.longest;
        v->sync_lost_after = y.lost_after;
        v->sync_smoothing = y.smoothing;
        rest = y.level + (s->sync_falling ? y.hysteresis : -y.hysteresis);
        v->sync_lower = ${name}_min(y.level, rest) * y.smoothing;
        v->sync_upper = ${name}_max(y.level, rest) * y.smoothing;
#else
        return "sync";
#endif
    }
    ${NAME}_NEED(${name}_within(v->period, 2, ${NAME}_MAX_PERIOD_VALUE), "period");
    ${NAME}_NEED(${name}_within(v->window, 2, ${NAME}_MAX_WINDOW_VALUE), "window");
    if ((refused = ${name}_scoring(s, v->window, v)))
        return refused;
#ifdef ${NAME}_DITHER_SPAN
    ${NAME}_NEED(s->dither >= 0 && s->dither <= s->bins, "dither");
    v->dither_span = ${name}_min(${name}_round(s->dither * (s->high - s->low) / s->bins), $WIDEST_DITHER);
    v->front_end |= v->dither_span ? ${NAME}_FRONT_END_DITHER_BIT : 0;
#else
    ${NAME}_NEED(s->dither >= 0 && s->dither <= 0, "dither");
#endif
    return NULL;
}
