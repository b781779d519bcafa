/* The driver's user. Its bus is a pair of pipes to serve.v, and it reports on standard error. */
#include <stdint.h>
#include <stdio.h>

static uint32_t bus_read(uintptr_t address)
{
    unsigned value = 0;
    printf("r %lx 0\n", (unsigned long)address);
    fflush(stdout);
    return scanf("%x", &value) == 1 ? value : 0;
}

#define KLTRIG_READ(base, offset) bus_read((uintptr_t)(base) + (offset))
#define KLTRIG_WRITE(base, offset, value) printf("w %lx %x\n", (unsigned long)(uintptr_t)(base) + (offset), value)
#include "kltrig.h"

#ifdef LITEX
#include "mem.h"
#else
#define TRIGGER_BASE 0
#endif

static void send(FILE *samples, long count)
{
    int16_t sample;
    while (count-- && fread(&sample, sizeof sample, 1, samples))
        printf("s %x 0\n", (unsigned)(uint16_t)sample);
    printf("i c8 0\n");
}

int main(void)
{
    volatile void *base = (volatile void *)TRIGGER_BASE;
    struct kltrig_settings settings = kltrig_defaults();
    struct kltrig_event event;
    FILE *samples = fopen("samples.raw", "rb");
    if (!samples || !kltrig_present(base))
        return 1;
    kltrig_use_registers(base);
    settings.period = 1e9;
    fprintf(stderr, "%s\n", kltrig_configure(base, &settings));
    settings.period = PERIOD;
    settings.threshold = 1000;
    if (kltrig_configure(base, &settings))
        return 2;

    send(samples, HEALTHY);
    fprintf(stderr, "%.17g\n", kltrig_take_peak(base, &settings));
    settings.threshold = THRESHOLD;
    if (kltrig_set_threshold(base, &settings))
        return 3;
    kltrig_write(base, TOO_LONG);
    kltrig_write(base, KLTRIG_CONTROL, KLTRIG_CONTROL_APPLY_BIT | KLTRIG_CONTROL_RESTART_BIT);
    fprintf(stderr, "%u\n", (unsigned)kltrig_refused(base));

    send(samples, -1);
    kltrig_flush(base);
    send(samples, 0);
    while (kltrig_next_event(base, &event))
        fprintf(stderr, "%lu %lu %lu %.17g\n", (unsigned long)event.start, (unsigned long)event.end,
                (unsigned long)event.peak, kltrig_score(&settings, event.score));
    return 0;
}
