
enum { ${NAME}_MEASURE_VALUE, ${NAME}_MEASURE_AMPLITUDE, ${NAME}_MEASURE_SLOPE };
enum { ${NAME}_SYNC_FREE, ${NAME}_SYNC_EDGE, ${NAME}_SYNC_PIN, ${NAME}_SYNC_TRACK };
#define ${NAME}_USUAL (-1)

/* Named as the flags of kltrig. Lengths count input samples, and levels are the codes that the core gets. */
struct ${name}_settings {
$members
};

/* The exported settings. */
static inline struct ${name}_settings ${name}_defaults(void)
{
    struct ${name}_settings settings;
$defaults
    return settings;
}

/* The same in the registers' units. From here to ${name}_convert, all is the driver's own. */
struct ${name}_values {
$values
    int64_t score_scale;
};

#define ${NAME}_NEED(holds, setting) do { if (!(holds)) return setting; } while (0)
#define ${NAME}_LONGEST ((int64_t)1 << 48)

static inline int ${name}_within(int64_t value, int64_t least, int64_t most)
{
    return least <= value && value <= most;
}

static inline int64_t ${name}_min(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t ${name}_max(int64_t a, int64_t b) { return a > b ? a : b; }
static inline int64_t ${name}_ceil_div(int64_t a, int64_t b) { return (a + b - 1) / b; }

/* A half goes to the even number. */
static inline int64_t ${name}_round(double value)
{
    int64_t whole = (int64_t)value;
    double rest = value - (double)whole;
    return whole + (rest > 0.5 || (rest >= 0.5 && whole % 2));
}

/* A half goes up. Gives -1 for what is no length. */
static inline int64_t ${name}_words(const struct ${name}_settings *s, int64_t samples)
{
    return ${name}_within(samples, 0, ${NAME}_LONGEST) ? (2 * samples + s->decimate) / (2 * s->decimate) : -1;
}

static inline const char *${name}_front_end(const struct ${name}_settings *s, struct ${name}_values *v)
{
    ${NAME}_NEED(${name}_within(s->decimate, 1, ${NAME}_MAX_DECIMATE_VALUE), "decimate");
    ${NAME}_NEED(s->pick || !(s->decimate & (s->decimate - 1)), "decimate");
    ${NAME}_NEED(${name}_within(s->measure, $first_measure, $last_measure), "measure");
    ${NAME}_NEED(${name}_within(s->iq_shift, 0, $most_iq_shift), "iq_shift");
    ${NAME}_NEED(${name}_within(s->low, $WORD_MIN, $WORD_END - 1), "low");
    ${NAME}_NEED(${name}_within(s->high, s->low + 1, $WORD_END), "high");
    ${NAME}_NEED(s->threshold >= 0 && s->threshold <= DBL_MAX, "threshold");
    ${NAME}_NEED(${name}_within(s->event_gap, ${NAME}_USUAL, ${NAME}_LONGEST), "event_gap");
    v->decimate = s->decimate;
    v->iq_shift = s->iq_shift;
    v->low = s->low;
    v->high = s->high;
    v->front_end = s->pick ? ${NAME}_FRONT_END_PICK_BIT : 0;
    if (s->measure == ${NAME}_MEASURE_AMPLITUDE && $rectifies)
        v->front_end |= ${NAME}_FRONT_END_RECTIFY_BIT;
#ifdef ${NAME}_FRONT_END_SLOPE_BIT
    if (s->measure == ${NAME}_MEASURE_SLOPE)
        v->front_end |= ${NAME}_FRONT_END_SLOPE_BIT;
#endif
    return NULL;
}
$detector
/* Returns NULL, or the name of a setting that this build cannot run. */
static inline const char *${name}_convert(const struct ${name}_settings *s, struct ${name}_values *v)
{
    const char *refused;
    memset(v, 0, sizeof *v);
    if ((refused = ${name}_front_end(s, v)) || (refused = ${name}_detector(s, v)))
        return refused;
    v->bin_scale = ${name}_ceil_div((int64_t)$bins << $BIN_SHIFT, s->high - s->low);
    return v->event_gap > (int64_t)UINT32_MAX ? "event_gap" : NULL;
}

/* An integer score in $unit, as the threshold is, for the settings that are running. */
static inline double ${name}_score(const struct ${name}_settings *settings, uint64_t score)
{
    struct ${name}_values v;
    score &= (1ull << $SCORE_BITS) - (1ull << $reason_bits); /* not an event's kind, nor a mask's reason */
    return ${name}_convert(settings, &v) ? -1 : (double)score / (double)v.score_scale;
}

/* The highest score since the last call or restart, in $unit; 0 during the warm-up. */
static inline double ${name}_take_peak(volatile void *base, const struct ${name}_settings *settings)
{
    ${name}_write(base, ${NAME}_PEAK_METER, ${NAME}_PEAK_METER_TAKE_BIT);
    return ${name}_score(settings, ${name}_read64(base, ${NAME}_RECENT_PEAK));
}

/* Closes the open event, as at the end of the input. */
static inline void ${name}_flush(volatile void *base)
{
    ${name}_write(base, ${NAME}_CONTROL, ${NAME}_CONTROL_FLUSH_BIT);
}
