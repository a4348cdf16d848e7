"""Formats that hold a model's matrices."""
