"""An independent check of a cut. It shares no code with the reductions or the search, and must stay so."""
