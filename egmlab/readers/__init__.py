"""Readers of exports: one module or package a format, all giving the same `Procedure`."""
