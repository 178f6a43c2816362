"""A view says which verdicts, tables and figures a saved run has beside its mean costs."""
