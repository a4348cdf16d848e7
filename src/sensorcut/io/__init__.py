"""Readers and writers of models, tables and logs."""
