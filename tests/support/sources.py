"""Records all that a source gives, in Amaranth's simulator."""


class SourceLog:
    """Add `follow` as a background test bench. The consumer takes a word on one clock in `every`."""

    def __init__(self, source, every=1):
        self.source, self.every = source, every
        self.levels = []
        self.words, self.dropped, self.clipped, self.stops = [], 0, 0, 0

    async def follow(self, ctx):
        source, clock, was_stopped = self.source, 0, 0
        watched = (
            source.o.valid & source.o.ready,
            source.o.payload,
            source.sync,
            source.dropped,
            source.clipped,
            source.stopped,
        )
        while True:
            ctx.set(source.o.ready, clock % self.every == 0)
            *_, taken, word, sync, dropped, clipped, stopped = await ctx.tick().sample(*watched)
            self.words += [word] * taken
            self.levels += [sync] * taken
            self.dropped += dropped
            self.clipped += clipped
            self.stops += stopped > was_stopped
            clock, was_stopped = clock + 1, stopped
