
static inline const char *${name}_detector(const struct ${name}_settings *s, struct ${name}_values *v)
{
    int n;
    ${NAME}_NEED(${name}_within(s->bins, 2, ${NAME}_MAX_BINS_VALUE), "bins");
    ${NAME}_NEED(${name}_within(s->cluster, 1, $LONGEST_CORE_CLUSTER), "cluster");
    ${NAME}_NEED(s->threshold <= 64, "threshold");
    for (n = 0; n < s->bins; n++) {
        v->total += v->count[n] = s->counts[n];
        ${NAME}_NEED(s->counts[n] >= 0 && v->total < 2 * $MOST_TRAINING, "counts");
    }
    v->bins = s->bins;
    v->cluster = s->cluster;
    v->learn = !s->freeze;
    v->score_scale = (int64_t)${NAME}_SCORE_SCALE;
    v->threshold = (int64_t)(s->threshold * (double)v->score_scale);
    v->event_gap = s->event_gap == ${NAME}_USUAL ? 64 : ${name}_words(s, s->event_gap);
    return NULL;
}
