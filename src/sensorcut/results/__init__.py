"""What the public functions return: frozen records that print, serialise and plot themselves."""
