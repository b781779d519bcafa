"""The whole instrument: source, datapath, trigger pin, buffers and link."""
