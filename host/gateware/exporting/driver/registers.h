/* The registers of the Verilog module $name, as byte offsets. Written by kltrig; C99 or C++.
   A macro that ends in _VALUE is what its register holds after reset. */

#ifndef ${NAME}_H
#define ${NAME}_H

#include <float.h>
#include <stdint.h>
#include <string.h>
$registers

/* With the exported settings, a score over this is in bits. */
#define ${NAME}_SCORE_SCALE ${score_scale}ull

/* Define both before this file is included, to reach the bus in another way. */
#ifndef ${NAME}_READ
#define ${NAME}_READ(base, offset) (((volatile uint32_t *)(base))[(offset) / 4])
#define ${NAME}_WRITE(base, offset, value) (((volatile uint32_t *)(base))[(offset) / 4] = (value))
#endif

/* Also the layout of one beat on m_axis, in little-endian memory. Positions count words. */
struct ${name}_event {
    uint64_t start, end, peak, score;
};
$kinds
static inline void ${name}_write(volatile void *base, uint32_t offset, uint32_t value)
{
    ${NAME}_WRITE(base, offset, value);
}

static inline void ${name}_write64(volatile void *base, uint32_t offset, uint64_t value)
{
    ${name}_write(base, offset, (uint32_t)value);
    ${name}_write(base, offset + 4, (uint32_t)(value >> 32));
}

/* Reading the low word freezes the high one, so the order matters. */
static inline uint64_t ${name}_read64(volatile void *base, uint32_t offset)
{
    uint64_t low = ${NAME}_READ(base, offset);
    return low | (uint64_t)${NAME}_READ(base, offset + 4) << 32;
}

/* Whether the peripheral at `base` has this file's register map. */
static inline int ${name}_present(volatile void *base)
{
    return ${NAME}_READ(base, ${NAME}_MAGIC) == ${NAME}_MAGIC_VALUE
        && ${NAME}_READ(base, ${NAME}_VERSION) == ${NAME}_VERSION_VALUE
        && ${NAME}_READ(base, ${NAME}_CORE_LAYOUT) == ${NAME}_CORE_LAYOUT_VALUE;
}

/* Starts afresh with the exported settings. */
static inline void ${name}_start(volatile void *base)
{
$writes    ${name}_write(base, ${NAME}_CONTROL, ${NAME}_CONTROL_APPLY_BIT | ${NAME}_CONTROL_RESTART_BIT);
}

/* Sends events to ${name}_next_event, and not to m_axis. Call it before the first sample. */
static inline void ${name}_use_registers(volatile void *base)
{
    ${name}_write(base, ${NAME}_EVENT_ROUTE, ${NAME}_EVENT_ROUTE_REGISTERS_BIT);
}

/* Takes the oldest event. Returns 0 if there is none. */
static inline int ${name}_next_event(volatile void *base, struct ${name}_event *event)
{
    if (!${NAME}_READ(base, ${NAME}_EVENTS_WAITING))
        return 0;
    event->start = ${name}_read64(base, ${NAME}_EVENT_START);
    event->end = ${name}_read64(base, ${NAME}_EVENT_END);
    event->peak = ${name}_read64(base, ${NAME}_EVENT_PEAK);
    event->score = ${name}_read64(base, ${NAME}_EVENT_SCORE);
$read_kind    ${name}_write(base, ${NAME}_EVENT_QUEUE, ${NAME}_EVENT_QUEUE_POP_BIT);
    return 1;
}
$units
#endif
