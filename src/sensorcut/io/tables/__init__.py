"""Delimited text and workbooks: the one table reader, and the lists and logs read through it."""
