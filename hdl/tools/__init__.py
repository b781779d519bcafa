"""Runs Yosys and its kin, and writes a component as readable Verilog."""
