
/* If the gateware refused the last apply or restart, the offset of a register that was why; else 0. */
static inline uint32_t ${name}_refused(volatile void *base)
{
    return ${NAME}_READ(base, ${NAME}_REFUSED_SETTING);
}

/* Starts afresh with `settings` and returns NULL, or names one that is refused and runs on as before.
   "gateware" means that the peripheral refused what this file allows, so they are of different exports. */
static inline const char *${name}_configure(volatile void *base, const struct ${name}_settings *settings)
{
    struct ${name}_values v;
    const char *refused = ${name}_convert(settings, &v);
    if (refused)
        return refused;
$converted_writes
    ${name}_write(base, ${NAME}_CONTROL, ${NAME}_CONTROL_APPLY_BIT | ${NAME}_CONTROL_RESTART_BIT);
    return ${name}_refused(base) ? "gateware" : NULL;
}

/* The same with no new warm-up, where only the threshold and the event gap differ from those running. */
static inline const char *${name}_set_threshold(volatile void *base, const struct ${name}_settings *settings)
{
    struct ${name}_values v;
    const char *refused = ${name}_convert(settings, &v);
    if (refused)
        return refused;
    ${name}_write64(base, ${NAME}_THRESHOLD, (uint64_t)v.threshold);
    ${name}_write(base, ${NAME}_EVENT_GAP, (uint32_t)v.event_gap);
    ${name}_write(base, ${NAME}_CONTROL, ${NAME}_CONTROL_APPLY_BIT);
    return ${name}_refused(base) ? "gateware" : NULL;
}
