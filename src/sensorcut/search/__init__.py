"""From blocks to cuts. Nothing here knows a System."""
