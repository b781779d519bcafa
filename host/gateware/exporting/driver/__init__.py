"""The C driver of an AXI export: its templates, and what fills them."""
