
static inline int64_t ${name}_most_words(const struct ${name}_values *v, int64_t hops)
{
    return ${name}_ceil_div((hops - 1) * v->step + v->last_step, ${NAME}_ONE_WORD);
}

static inline const char *${name}_detector(const struct ${name}_settings *s, struct ${name}_values *v)
{
    double period = s->period / s->decimate, window = (double)s->window / s->decimate;
    int64_t fixed, mean_window;
    const char *refused;
    ${NAME}_NEED(period >= 2 && s->period <= (double)${NAME}_LONGEST, "period");
    ${NAME}_NEED(${name}_within(s->window, 1, ${name}_round(s->period)), "window");
    if (s->sync != ${NAME}_SYNC_FREE) {
        struct ${name}_sync y;
        ${NAME}_NEED(s->sync == ${NAME}_SYNC_PIN, "sync");
        if ((refused = ${name}_sync_of(s, ${name}_round(s->period), &y)))
            return refused;
        period = (double)y.shortest;
        v->pin_sync = 1;
        v->pin_falling = s->sync_falling != 0;
        v->pin_holdoff = y.holdoff;
        v->pin_shortest = y.shortest;
        v->pin_longest = y.longest;
        v->pin_lost_after = y.lost_after;
    }
    ${NAME}_NEED(period >= $shortest_hop && period <= ${NAME}_MAX_PERIOD_VALUE, "period");
    if (s->hop >= ${NAME}_USUAL && s->hop <= ${NAME}_USUAL) {
        int64_t most = ${name}_max((int64_t)(${NAME}_MAX_WINDOW_HOPS_VALUE * period / window), ${NAME}_MAX_WINDOW_HOPS_VALUE);
        v->hops = ${name}_min((int64_t)period / $shortest_hop, ${name}_min(most, ${NAME}_MAX_HOPS_VALUE));
    } else {
        ${NAME}_NEED(s->hop >= s->decimate && s->hop <= s->period, "hop");
        v->hops = ${name}_hops_in(period, s->hop / s->decimate);
    }
    fixed = ${name}_cut(period, v);
    ${NAME}_NEED(v->hops <= ${NAME}_MAX_HOPS_VALUE && v->step >= $shortest_hop * ${NAME}_ONE_WORD, "hop");
    v->window_hops = ${name}_min(${name}_hops_in(window * (double)v->hops, period), v->hops);
    ${NAME}_NEED(v->window_hops <= ${NAME}_MAX_WINDOW_HOPS_VALUE, "window");
    ${NAME}_NEED(${name}_most_words(v, v->window_hops) <= ${NAME}_MAX_WINDOW_VALUE, "window");
    mean_window = (2 * v->window_hops * fixed + v->hops * ${NAME}_ONE_WORD) / (2 * v->hops * ${NAME}_ONE_WORD);
    if ((refused = ${name}_scoring(s, mean_window, v)))
        return refused;
    v->event_gap = ${name}_max(v->event_gap, ${name}_most_words(v, 1) - 1); /* hops in a row are one run */
    return NULL;
}
