"""The templates of an AXI export's C driver."""
