"""Formats that hold a power grid."""
