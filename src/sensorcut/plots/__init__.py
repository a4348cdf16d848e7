"""Pictures of plain data. They know no result: a result's ``plot`` imports its picture when called."""
