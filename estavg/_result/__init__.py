"""A result, with its JSON, report and plot."""
