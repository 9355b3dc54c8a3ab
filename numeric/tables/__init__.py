"""Results as a table with a row for each model: its columns, and the warnings in its rows."""
